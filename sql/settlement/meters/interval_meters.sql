-- Under five-minute balancing, one row per interval and meter that varies within the hour, in MW.
select
    start_utc,
    hour_utc,
    account,
    kind,
    pnode,
    unit,
    mwh * 12 as mw
from metered_periods
where today and minutes = 5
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
