-- One row per hour and bus: de-rated load that is priced at the bus or at a fixed aggregate of it.
with metered as (
    select
        hour_utc,
        account,
        pnode,
        mwh
    from metered_periods
    where kind = 'load'
    union all
    select
        start_utc as hour_utc,
        account,
        pnode,
        mwh
    from estimated_meters
    where kind = 'load'
),

-- `rt_load` serves in hours that have no load meters.
loads as (
    select
        hour_utc,
        pnode,
        mwh
    from metered
    union all
    select
        served.hour_utc,
        served.pnode,
        mean_mw(served.mw) as mwh
    from served_load as served
    anti join metered on served.hour_utc = metered.hour_utc
    group by served.hour_utc, served.account, served.pnode
)

select
    loads.hour_utc as start_utc,
    coalesce(fixed.bus, loads.pnode) as bus,
    sum(wide(loads.mwh) * coalesce(fixed.weight, 1)) as mwh
from loads
left join input_aggregates as fixed on loads.pnode = fixed.aggregate and fixed.kind = 'fixed'
group by all
