-- One row per hour, basis of sharing and account with a positive quantity. Load is de-rated.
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
        'real-time load and exports' as basis,
        account,
        rt_mwh as mwh
    from position_hours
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
        or kind = 'utc' and direction = 1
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
        'deviations' as basis,
        account,
        mwh
    from deviations
    union all
    select
        start_utc,
        'nobody else' as basis,
        'OPERATOR' as account,
        1 as mwh
    from hours
)

select
    start_utc,
    basis,
    account,
    quantity(sum(mwh)) as weight_mwh,
    quantity(sum(sum(mwh)) over (partition by start_utc, basis)) as total_mwh
from parts
where getvariable('scope') = 'market'
group by start_utc, basis, account
having sum(mwh) > 0
