-- Posts one run to the ledger: a row per account and line item whose amount for the day differs
-- from what was billed before. A line item that is new is posted even at zero.
insert into ledger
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
        account,
        line_item,
        sum(amount) as amount
    from ledger
    where operating_day = $operating_day and stage = $stage
    group by account, line_item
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
    $last_entry + row_number() over (order by account, line_item) as entry,
    $run_id as run_id,
    $operating_day as operating_day,
    $stage as stage,
    $version as version,
    account,
    line_item,
    amount,
    $statement_month as statement_month,
    $adjustment as adjustment,
    $posted_utc as posted_utc
from differences
