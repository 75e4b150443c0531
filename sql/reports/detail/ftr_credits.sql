-- One row per holder and hour: its net target, and lines 2211 and 2212.
with parts as (
    select
        start_utc,
        account,
        target,
        shortfall
    from ftr_credits
    union all by name
    select
        start_utc,
        account,
        if(line_item = 2211, amount, 0) as hourly,
        if(line_item = 2212, amount, 0) as month_end
    from line_items
    where line_item in (2211, 2212)
)

select
    start_utc,
    account,
    coalesce(sum(target), 0) as target,
    coalesce(sum(shortfall), 0) as shortfall,
    coalesce(sum(hourly), 0) as hourly,
    coalesce(sum(month_end), 0) as month_end
from parts
where getvariable('account') is null or account = getvariable('account')
group by start_utc, account
order by account, start_utc
