-- One row per day-ahead award, transaction and load reduction.
select
    'da' as market,
    start_utc,
    start_utc as hour_utc,
    account,
    null as seller,
    kind,
    if(kind = 'utc', source || ' to ' || pnode, unit) as item,
    pnode,
    source,
    mw,
    false as by_interval
from day_awards
where today
union all
select
    market,
    start_utc,
    start_utc as hour_utc,
    account,
    seller,
    kind,
    item,
    pnode,
    source,
    mw,
    false as by_interval
from given_schedules
where market = 'da'
