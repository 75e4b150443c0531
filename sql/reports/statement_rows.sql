-- One row per ledger entry on a statement. A day's statement holds all of that day's entries.
-- A week's or a month's holds those that it carries, and names those carried by a later month.
with entries as (
    select
        *,
        operating_day between getvariable('first_day') and getvariable('last_day') as is_own,
        statement_day between getvariable('first_day') and getvariable('last_day') as is_carried
    from statement_entries
    where is_own or (is_carried and not getvariable('daily'))
)

select
    entries.account,
    entries.operating_day,
    case
        when getvariable('daily') or not entries.adjustment then 'period'
        when entries.is_carried then 'adjustment'
        else 'carried_later'
    end as section,
    entries.line_item,
    entries.version,
    entries.statement_month,
    entries.adjustment,
    runs.reason,
    if(entries.version = 1, entries.amount, 0)::decimal(18, 2) as first_billed,
    if(entries.version > 1, entries.amount, 0)::decimal(18, 2) as corrections,
    entries.amount
from entries
left join runs on entries.run_id = runs.run_id
order by entries.account, entries.operating_day, entries.line_item, entries.entry
