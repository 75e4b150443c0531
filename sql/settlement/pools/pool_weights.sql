-- One row per hour or day, basis of sharing and account with a positive quantity. Load is de-rated.
-- A day's row stands at its first hour.
with reserve_zones as (
    select
        reserve_zone,
        zone
    from input_reserve_zones
    union
    select
        zone as reserve_zone,
        zone
    from pnode_zones
    where zone not in (select named.reserve_zone from input_reserve_zones as named)
),

parts as (
    select
        start_utc,
        'real-time load' as basis,
        account,
        rt_mwh as mwh
    from position_hours
    where kind = 'load'
    union all
    select
        start_utc,
        concat_ws(' in ', 'real-time load and exports', nullif(region, '')) as basis,
        account,
        quantity(wide(rt_mwh) * share) as mwh
    from regional_positions
    where kind in ('load', 'export') and charge = 'implicit'
    union all
    select
        start_utc,
        'day-ahead withdrawals' as basis,
        account,
        da_mw as mwh
    from position_hours
    where
        kind in ('load', 'dec', 'export') and charge = 'implicit'
        or kind = 'utc' and direction = 1 and getvariable('utc_uplift') <> 'none'
    union all
    select
        held.start_utc,
        'real-time load in ' || reserve_zones.reserve_zone as basis,
        held.account,
        held.rt_mwh as mwh
    from position_hours as held
    inner join pnode_zones as zones on held.pnode = zones.pnode
    inner join reserve_zones on zones.zone = reserve_zones.zone
    where held.kind = 'load'
    union all
    select
        start_utc,
        concat_ws(' in ', 'deviations', nullif(region, '')) as basis,
        account,
        mwh
    from regional_deviations
    union all
    select
        start_utc,
        'nobody else' as basis,
        'OPERATOR' as account,
        1 as mwh
    from hours
),

periods as (
    select
        spans.daily,
        if(spans.daily, getvariable('day_start_utc'), parts.start_utc) as start_utc,
        parts.basis,
        parts.account,
        parts.mwh
    from parts
    cross join (values (false), (true)) as spans (daily)
    where getvariable('scope') = 'market'
)

select
    daily,
    start_utc,
    basis,
    account,
    quantity(sum(mwh)) as weight_mwh,
    quantity(sum(sum(mwh)) over (partition by daily, start_utc, basis)) as total_mwh
from periods
group by daily, start_utc, basis, account
having sum(mwh) > 0
