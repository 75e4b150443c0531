-- One row per day that has a bill.
select
    operating_day,
    version,
    settings ->> 'timezone' as timezone
from runs
where is_current and stage = 'settle'
order by operating_day
