-- One row per account, hour and congestion or loss line: its implicit and explicit parts.
-- The line is rounded once as a whole, so the implicit part takes what rounding leaves.
with explicit_positions as (
    select
        operating_day,
        start_utc,
        account,
        unnest([1210, 1215, 1220, 1225]) as line_item,
        unnest([da_congestion, balancing_congestion, da_loss, balancing_loss]) as amount
    from positions
    where charge = 'explicit'
),

parts as (
    select
        operating_day,
        start_utc,
        account,
        line_item,
        round(sum(amount), 2)::decimal(18, 2) as explicit_amount,
        0 as amount
    from explicit_positions
    group by operating_day, start_utc, account, line_item
    union all
    select
        operating_day,
        start_utc,
        account,
        line_item,
        0 as explicit_amount,
        amount
    from line_items
    where line_item in (1210, 1215, 1220, 1225)
)

select
    operating_day,
    start_utc,
    account,
    line_item,
    sum(amount - explicit_amount)::decimal(18, 2) as implicit_amount,
    sum(explicit_amount)::decimal(18, 2) as explicit_amount,
    sum(amount)::decimal(18, 2) as amount
from parts
group by operating_day, start_utc, account, line_item
