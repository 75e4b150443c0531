-- One row per account, hour and line item, as each day's bill now stands.
select
    account,
    operating_day,
    start_utc,
    line_item,
    sum(amount) as amount
from line_items
where list_contains(getvariable('accounts'), account)
group by account, operating_day, start_utc, line_item
