-- One row per hour, account, basis and zone: the quantity that a rate is charged on.
-- Load is de-rated, and neither it nor generation counts below zero. Day-ahead demand is what
-- shares line 1370, so it takes in DECs, exports and up-to-congestion sinks.
-- An obligation falls in the day's first hour, so that it is rounded once a day.
with held as (
    select
        start_utc,
        account,
        pnode,
        kind as basis,
        rt_mwh as quantity
    from position_hours
    where kind in ('load', 'generation')
    union all
    select
        start_utc,
        account,
        pnode,
        'day_ahead_demand' as basis,
        da_mw as quantity
    from position_hours
    where
        kind in ('load', 'dec', 'export') and charge = 'implicit'
        or kind = 'utc' and direction = 1 and getvariable('utc_uplift') <> 'none'
),

parts as (
    select
        held.start_utc,
        held.account,
        held.basis,
        -- A pnode that nothing places may itself be a zone that has a rate.
        coalesce(zones.zone, named.zone) as zone,
        held.quantity
    from held
    semi join active_rates as rates on held.basis = rates.basis
    left join pnode_zones as zones on held.pnode = zones.pnode
    left join (select distinct active_rates.zone from active_rates) as named
        on held.pnode = named.zone
    union all
    select
        start_utc,
        account,
        'deviations' as basis,
        zone,
        quantity(mwh) as quantity
    from deviations
    union all
    select
        getvariable('day_start_utc') as start_utc,
        account,
        kind || '_obligation' as basis,
        zone,
        mw as quantity
    from input_obligations
    where getvariable('operating_day') between first_day and coalesce(last_day, 'infinity')
)

select
    start_utc,
    account,
    basis,
    zone,
    quantity(sum(quantity)) as quantity
from parts
where quantity > 0
group by start_utc, account, basis, zone
