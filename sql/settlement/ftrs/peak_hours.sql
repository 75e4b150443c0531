-- One row per hour of the operating day: the FTR class that it belongs to.
select
    start_utc,
    on_peak,
    not on_peak and clock_hour between 7 and 22 as weekend_on_peak
from hours
