-- One row per day: how many rows its current runs hold.
select
    operating_day,
    sum(row_count) as row_count
from stored_files
where is_current
group by operating_day
