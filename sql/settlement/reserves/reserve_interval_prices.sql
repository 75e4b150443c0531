-- One row per market, five-minute interval, product and zone. A supplied price wins.
with given as (
    select
        market,
        start_utc,
        minutes,
        product,
        zone,
        price,
        1 as preference
    from input_prices_reserve
    union all
    select
        market,
        start_utc,
        if(market = 'da', 60, 5) as minutes,
        product,
        zone,
        price,
        2 as preference
    from upstream_reserve_prices
)

select
    given.market,
    spans.interval_utc as start_utc,
    spans.hour_utc,
    given.product,
    given.zone,
    arg_min(given.price, given.preference) as price
from given
inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
group by all
