-- Under five-minute balancing, one row per interval and meter that varies within the hour, in MW.
with parts as (
    select
        start_utc + to_minutes(unnest(range(0, minutes, 5))) as interval_utc,
        hour_utc,
        account,
        kind,
        pnode,
        unit,
        quantity(per(mw_minutes, minutes)) as mw
    from metered_periods
    where today and minutes < 60
    union all
    select
        filled.start_utc as interval_utc,
        filled.hour_utc,
        filled.account,
        filled.kind,
        filled.pnode,
        filled.unit,
        filled.mw
    from estimated_intervals as filled
    semi join hourly_meters as hourly
        on
            filled.hour_utc = hourly.start_utc and filled.account = hourly.account
            and filled.kind = hourly.kind and filled.pnode = hourly.pnode
            and filled.unit = hourly.unit and hourly.varies
)

select
    interval_utc as start_utc,
    hour_utc,
    account,
    kind,
    pnode,
    unit,
    quantity(sum(mw)) as mw
from parts
group by interval_utc, hour_utc, account, kind, pnode, unit
union all
select
    start_utc,
    hour_utc,
    account,
    kind,
    pnode,
    unit,
    mw
from shaped_meters
union all
select
    stood.start_utc,
    stood.hour_utc,
    stood.account,
    stood.kind,
    stood.pnode,
    stood.unit,
    stood.mw
from stand_ins as stood
semi join hourly_meters as hourly
    on
        stood.hour_utc = hourly.start_utc and stood.account = hourly.account
        and stood.kind = hourly.kind and stood.pnode = hourly.pnode and stood.unit = hourly.unit
        and hourly.varies
