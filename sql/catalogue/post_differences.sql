-- Posts one run to the ledger: a row per account and line item whose amount for the day differs
-- from what was billed before. A line item that is new is posted even at zero.
-- `posting` is one row that describes the run. Load reconciliation goes on a later statement.
insert into ledger by name
with due as (
    select
        account,
        line_item,
        sum(amount) as amount
    from line_items
    group by account, line_item
),

billed as (
    select
        ledger.account,
        ledger.line_item,
        sum(ledger.amount) as amount
    from ledger
    inner join posting
        on ledger.operating_day = posting.operating_day and ledger.stage = posting.stage
    group by ledger.account, ledger.line_item
),

differences as (
    select
        coalesce(due.account, billed.account) as account,
        coalesce(due.line_item, billed.line_item) as line_item,
        coalesce(due.amount, 0) - coalesce(billed.amount, 0) as amount
    from due
    full join billed on due.account = billed.account and due.line_item = billed.line_item
    where billed.amount is null or billed.amount != coalesce(due.amount, 0)
)

select
    posting.last_entry
    + row_number() over (order by differences.account, differences.line_item) as entry,
    posting.run_id,
    posting.operating_day,
    posting.stage,
    posting.version,
    differences.account,
    differences.line_item,
    differences.amount,
    if(
        list_contains(posting.late_lines, differences.line_item),
        posting.late_month, posting.statement_month
    ) as statement_month,
    list_contains(posting.late_lines, differences.line_item)
    or posting.statement_month > posting.operating_day as adjustment,
    posting.posted_utc
from differences
cross join posting
