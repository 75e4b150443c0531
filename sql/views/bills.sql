-- One row per day, account and line item: all that the ledger holds for it.
select
    operating_day,
    account,
    line_item,
    sum(amount)::decimal(18, 2) as amount
from ledger
group by operating_day, account, line_item
