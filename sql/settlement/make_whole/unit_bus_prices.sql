-- One row per five-minute interval and bus with a dispatchable unit: the real-time price.
select
    prices.start_utc,
    prices.pnode,
    prices.energy,
    prices.congestion,
    prices.loss
from rt_prices as prices
where
    prices.minutes = 5 and prices.pnode in (select distinct ranges.bus from output_ranges as ranges)
