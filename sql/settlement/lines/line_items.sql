-- The bill. One row per hour, account and line that is not zero. Positive means the account pays.
with parts as (
    select
        start_utc,
        account,
        line_item,
        amount
    from energy_congestion_and_losses
    union all
    select
        start_utc,
        account,
        line_item,
        amount
    from credit_lines
    union all
    select
        start_utc,
        account,
        2211 as line_item,
        -credit as amount
    from ftr_credits
    union all
    select
        start_utc,
        'OPERATOR' as account,
        9210 as line_item,
        amount
    from excess_congestion
    union all
    select
        start_utc,
        account,
        line_item,
        amount
    from pool_shares
    union all
    select
        start_utc,
        account,
        line_item,
        cents_of_parts(sum(amount)) as amount
    from billed_quantities
    group by start_utc, account, line_item
)

select
    start_utc,
    account,
    line_item,
    cents(sum(amount)) as amount
from parts
group by start_utc, account, line_item
having sum(amount) <> 0
