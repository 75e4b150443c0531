-- One row per hour, account and line item: the whole bill.
select
    start_utc,
    account,
    line_item,
    sum(amount) as amount
from line_items
where getvariable('account') is null or account = getvariable('account')
group by start_utc, account, line_item
order by account, start_utc, line_item
