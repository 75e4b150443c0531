-- One row per five-minute interval of each hourly quantity that settles by interval: its MW.
select
    'rt' as market,
    start_utc,
    hour_utc,
    account,
    null as seller,
    kind,
    unit as item,
    pnode,
    null as source,
    mw,
    true as by_interval
from interval_meters
union all
select
    'rt' as market,
    part.start_utc,
    part.hour_utc,
    part.account,
    part.seller,
    part.kind,
    part.item,
    part.pnode,
    part.source,
    part.mw,
    true as by_interval
from scheduled_intervals as part
semi join scheduled_hours as scheduled
    on
        part.hour_utc = scheduled.hour_utc and part.kind = scheduled.kind
        and part.item = scheduled.item and part.pnode = scheduled.pnode
        and part.account = scheduled.account and scheduled.by_interval
