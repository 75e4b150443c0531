-- One row per line item: what accounts pay and are paid on it, each account's day netted.
select
    line_item,
    sum(greatest(amount, 0)) as paid_by,
    -sum(least(amount, 0)) as paid_to,
    sum(amount) as net
from bills
where getvariable('account') is null or account = getvariable('account')
group by line_item
order by line_item
