-- One row per five-minute interval of the operating day and of the earlier days in `calendar`.
select
    calendar.start_utc + to_minutes(steps.minute) as start_utc,
    calendar.start_utc as hour_utc,
    calendar.today
from calendar
cross join range(0, 60, 5) as steps (minute)
