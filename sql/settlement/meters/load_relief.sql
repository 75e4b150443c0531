-- One row per five-minute interval, account and pnode: `rt_load` that was never served, because
-- demand response reduced it or supply fell short. It comes off the stand-in for a load meter.
with reliefs as (
    select
        start_utc,
        resource as cause,
        account,
        pnode,
        mw
    from upstream_response_schedules
    where market = 'rt' and mw > 0
    union all
    select
        start_utc,
        '' as cause,
        '' as account,
        bus as pnode,
        mw
    from upstream_shortfalls
    where market = 'rt' and kind = 'unserved'
),

-- It falls on load at that place, the resource's own if it has any; failing that, on all load.
candidates as (
    select
        reliefs.start_utc,
        reliefs.cause,
        reliefs.pnode,
        reliefs.mw,
        loads.account,
        loads.pnode = reliefs.pnode or coalesce(def.da_factor, 0) > 0 as is_there,
        is_there and loads.account = reliefs.account as is_own,
        computed_mw(wide(loads.mw) * coalesce(nullif(def.da_factor, 0), 1)) as weight
    from reliefs
    inner join served_load as loads on reliefs.start_utc = loads.start_utc
    left join definitions as def
        on
            loads.hour_utc = def.start_utc and loads.pnode = def.aggregate
            and reliefs.pnode = def.bus
    where getvariable('meters') = 'dispatch' and weight > 0
    qualify rank() over (
        partition by reliefs.start_utc, reliefs.cause, reliefs.pnode
        order by is_own desc, is_there desc
    ) = 1
)

select
    start_utc,
    account,
    pnode,
    computed_mw(
        divide(wide(mw) * weight, sum(weight) over (partition by start_utc, cause, pnode))
    ) as mw
from candidates
