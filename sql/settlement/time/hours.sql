-- One row per hour of the operating day.
select
    start_utc,
    clock_hour,
    on_peak
from calendar
where today
