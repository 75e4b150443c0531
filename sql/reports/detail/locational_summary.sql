-- One row per account and hour: congestion or losses in both markets, and the credit for them.
with parts as (
    select * from locational_charges
    union all by name
    select * from line_items
    where line_item = getvariable('credit_line')
)

select
    start_utc,
    account,
    sum(if(line_item = getvariable('da_line'), implicit_amount, 0)) as da_implicit,
    sum(if(line_item = getvariable('da_line'), explicit_amount, 0)) as da_explicit,
    sum(if(line_item = getvariable('da_line'), amount, 0)) as day_ahead,
    sum(if(line_item = getvariable('balancing_line'), implicit_amount, 0)) as balancing_implicit,
    sum(if(line_item = getvariable('balancing_line'), explicit_amount, 0)) as balancing_explicit,
    sum(if(line_item = getvariable('balancing_line'), amount, 0)) as balancing,
    sum(if(line_item = getvariable('credit_line'), amount, 0)) as credit
from parts
where
    line_item in (getvariable('da_line'), getvariable('balancing_line'), getvariable('credit_line'))
    and (getvariable('account') is null or account = getvariable('account'))
group by start_utc, account
order by account, start_utc
