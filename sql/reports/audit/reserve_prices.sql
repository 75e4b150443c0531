-- One row per market, reserve product, zone and period: its mean price.
select
    prices.market,
    replace(prices.product, '_', '-') || ', ' || prices.zone as name,
    periods.step,
    avg(prices.price) as price
from reserve_prices as prices
asof inner join periods on prices.start_utc >= periods.start_utc
group by all
order by all
