-- Lines 2360 to 2362. One row per hour, resource, product and zone:
-- day-ahead MW x day-ahead price, plus the deviation x real-time price.
with hourly_price as (
    select
        market,
        hour_utc,
        product,
        zone,
        if(min(price) = max(price), min(price), mean_price(sum(price))) as price
    from reserve_interval_prices
    group by market, hour_utc, product, zone
    having count(*) = 12
),

hourly as (
    select
        held.hour_utc,
        held.resource,
        held.account,
        held.product,
        held.zone,
        max(held.da_mw) as da_mw,
        mean_mw(held.rt_mw) as rt_mw,
        bool_or(held.rt_mw <> held.da_mw) as deviates,
        sum(wide(held.rt_mw - held.da_mw) * rt.price) as by_interval_x12
    from reserve_intervals as held
    left join reserve_interval_prices as rt
        on
            rt.market = 'rt' and held.start_utc = rt.start_utc and held.product = rt.product
            and held.zone = rt.zone
    group by held.hour_utc, held.resource, held.account, held.product, held.zone
)

select
    hourly.hour_utc as start_utc,
    hourly.resource,
    hourly.account,
    hourly.product,
    hourly.zone,
    hourly.da_mw,
    da.price as da_price,
    hourly.rt_mw,
    rt.price as rt_price,
    -- A credit is null where its price is missing, and `refusals` reports it.
    if(hourly.da_mw = 0, 0, exact(wide(hourly.da_mw) * da.price)) as da_credit,
    case
        when not hourly.deviates then 0
        when getvariable('balancing') = 'five_minute' and rt.price is not null
            then exact(divide(hourly.by_interval_x12, 12))
        else exact(wide(hourly.rt_mw - hourly.da_mw) * rt.price)
    end as balancing_credit
from hourly
left join hourly_price as da
    on
        da.market = 'da' and hourly.hour_utc = da.hour_utc and hourly.product = da.product
        and hourly.zone = da.zone
left join hourly_price as rt
    on
        rt.market = 'rt' and hourly.hour_utc = rt.hour_utc and hourly.product = rt.product
        and hourly.zone = rt.zone
where hourly.da_mw <> 0 or hourly.deviates
