-- One row per five-minute interval and given schedule: its real-time MW.
-- A day-ahead schedule carries into real time unless a real-time one replaces it.
select
    spans.interval_utc as start_utc,
    spans.hour_utc,
    given.kind,
    given.item,
    given.account,
    given.seller,
    given.pnode,
    given.source,
    given.mw,
    given.self_scheduled
from given_schedules as given
inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
qualify row_number() over (
    partition by
        spans.interval_utc, given.kind = 'response', given.item,
        if(given.kind = 'dc_line', given.pnode, null)
    order by given.market = 'rt' desc, given.preference asc
) = 1
