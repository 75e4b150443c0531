-- One row per span of up to 40 accounts with positions, in order of name.
with numbered as (
    select
        account,
        row_number() over (order by account) - 1 as place
    from positions
    where getvariable('account') is null or account = getvariable('account')
    group by account
)

select
    min(account) as first_account,
    max(account) as last_account
from numbered
group by floor(place / 40)
order by first_account
