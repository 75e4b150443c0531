-- One row per day with ledger entries. Month end posts on a last day that may lack its own bill.
with posting_runs as (
    select
        runs.*,
        runs.stage in (select daily_billing.stage from daily_billing) as is_bill
    from runs
    inner join declared_stages as stages on runs.stage = stages.stage
    where runs.is_current and stages.posts
)

select
    operating_day,
    coalesce(max(version) filter (where is_bill), max(version)) as version,
    arg_max(settings ->> 'timezone', run_id) as timezone,
    bool_or(is_bill) as has_own_bill
from posting_runs
group by operating_day
order by operating_day
