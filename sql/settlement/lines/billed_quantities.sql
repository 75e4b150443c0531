-- One row per part of a line that is a quantity x a price, unrounded. In `market` scope the
-- operator takes the other side of what the accounts are billed, on the same line.
with priced as (
    select
        start_utc,
        account,
        line_item,
        basis as component,
        coalesce(zone, '') as item,
        quantity,
        exact(price) as price
    from rate_charges
    where price is not null
    union all
    select
        start_utc,
        account,
        1340 as line_item,
        component,
        '' as item,
        load_mwh as quantity,
        exact(price) as price
    from regulation_charges
    union all
    select
        start_utc,
        account,
        line_item,
        'load reconciliation' as component,
        pnode as item,
        mwh as quantity,
        exact(price) as price
    from reconciled_loads
),

parts as (
    select
        *,
        exact(quantity * price) as amount
    from priced
),

billed as (
    select
        start_utc,
        line_item,
        cents_of_parts(sum(amount)) as amount
    from parts
    where getvariable('scope') = 'market'
    group by start_utc, account, line_item
)

select * from parts
union all
select
    start_utc,
    'OPERATOR' as account,
    line_item,
    'other side' as component,
    '' as item,
    null as quantity,
    null as price,
    exact(-sum(amount)) as amount
from billed
group by start_utc, line_item
