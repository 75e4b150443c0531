-- One row per storage unit whose owner scheduled it today.
select distinct unit
from input_storage_self_schedules
where start_utc < getvariable('day_end_utc')
