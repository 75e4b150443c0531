-- One row per five-minute interval and meter that the `meters` setting replaces.
with loads as (
    select
        start_utc,
        account,
        pnode,
        mw as gross_mw,
        mw
    from served_load
    where today and getvariable('meters') = 'dispatch'
    union all
    select
        start_utc,
        account,
        pnode,
        0 as gross_mw,
        -mw as mw
    from load_relief
)

select
    start_utc,
    hour_utc,
    account,
    'generation' as kind,
    pnode,
    unit,
    mw as gross_mw,
    mw
from dispatched_output
where getvariable('meters') <> 'submitted'
union all
select
    loads.start_utc,
    intervals.hour_utc,
    loads.account,
    'load' as kind,
    loads.pnode,
    '' as unit,
    quantity(sum(loads.gross_mw)) as gross_mw,
    quantity(sum(loads.mw)) as mw
from loads
inner join intervals on loads.start_utc = intervals.start_utc
group by loads.start_utc, intervals.hour_utc, loads.account, loads.pnode
