-- One row per five-minute interval, resource, product and zone: the MW held in each market.
-- The workspace's own awards win. Where it priced no real-time reserve, a day-ahead award
-- carries into real time unless a supplied real-time one replaces it.
with given as (
    select
        market,
        start_utc,
        if(market = 'da', 60, 5) as minutes,
        resource,
        account,
        product,
        zone,
        quantity(mw) as mw
    from upstream_reserve_awards
    union all
    select
        market,
        start_utc,
        minutes,
        resource,
        account,
        product,
        zone,
        mw
    from input_awards_reserve
    where not if(market = 'da', getvariable('cleared'), getvariable('reserves_priced'))
),

held as (
    select
        spans.interval_utc as start_utc,
        spans.hour_utc,
        given.resource,
        given.account,
        given.product,
        given.zone,
        coalesce(max(given.mw) filter (where given.market = 'da'), 0) as da_mw,
        max(given.mw) filter (where given.market = 'rt') as rt_mw
    from given
    inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
    group by all
)

select
    start_utc,
    hour_utc,
    resource,
    account,
    product,
    zone,
    da_mw,
    coalesce(rt_mw, if(getvariable('reserves_priced'), 0, da_mw)) as rt_mw
from held
