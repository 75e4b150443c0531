-- Join an hourly or five-minute row on (start_utc, minutes) to get one row per interval in it.
select
    start_utc,
    5 as minutes,
    start_utc as interval_utc,
    hour_utc,
    today
from intervals
union all
select
    hour_utc as start_utc,
    60 as minutes,
    start_utc as interval_utc,
    hour_utc,
    today
from intervals
