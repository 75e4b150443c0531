-- One row per period in which real time cleared regulation: its mean prices and MW.
select
    periods.step,
    avg(prices.capability) as capability,
    avg(prices.performance) as performance,
    avg(prices.required_mw) as required_mw,
    max(prices.short_mw) as short_mw
from regulation_prices as prices
asof inner join periods on prices.start_utc >= periods.start_utc
group by periods.step
order by periods.step
