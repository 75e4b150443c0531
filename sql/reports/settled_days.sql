-- One row per day with ledger entries. Month end posts on a last day that may lack its own bill.
select
    operating_day,
    coalesce(max(version) filter (where stage = 'settle'), max(version)) as version,
    arg_max(settings ->> 'timezone', run_id) as timezone,
    bool_or(stage = 'settle') as has_own_bill
from runs
where is_current and stage in ('settle', 'month_end')
group by operating_day
order by operating_day
