-- One row per ledger entry, with the day whose weekly and monthly statements carry it.
-- That is its own day, unless its month was closed or it reconciles load. Then it is an adjustment,
-- carried by the latest day of its statement month that had been billed, or by that month's first.
with adjusting_runs as (
    select distinct
        run_id,
        statement_month
    from ledger
    where adjustment
),

carrying_days as (
    select
        adjusting_runs.run_id,
        adjusting_runs.statement_month,
        coalesce(max(runs.operating_day), adjusting_runs.statement_month) as statement_day
    from adjusting_runs
    left join runs
        on
            adjusting_runs.run_id > runs.run_id
            and runs.stage in (select daily_billing.stage from daily_billing)
            and runs.status = 'published'
            and date_trunc('month', runs.operating_day) = adjusting_runs.statement_month
    group by adjusting_runs.run_id, adjusting_runs.statement_month
)

select
    ledger.entry,
    ledger.run_id,
    ledger.operating_day,
    ledger.stage,
    ledger.version,
    ledger.account,
    ledger.line_item,
    ledger.amount,
    ledger.statement_month,
    ledger.adjustment,
    ledger.posted_utc,
    coalesce(carrying_days.statement_day, ledger.operating_day) as statement_day
from ledger
left join carrying_days
    on
        ledger.run_id = carrying_days.run_id
        and ledger.statement_month = carrying_days.statement_month
