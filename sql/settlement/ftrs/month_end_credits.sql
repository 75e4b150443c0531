-- Line 2212. One row per holder that was paid short in the month. The month's excess congestion
-- repays shortfalls, pro rata if it is too small. What remains stays with the operator.
with excess as (
    select cents(coalesce(-sum(amount), 0)) as excess
    from upstream_line_items
    where line_item = 9210
),

claims as (
    select
        short.account,
        excess.excess,
        cents(sum(short.shortfall)) as shortfall,
        cents(sum(sum(short.shortfall)) over ()) as total_shortfall,
        least(greatest(excess.excess, 0), total_shortfall) as paid_out
    from upstream_ftr_credits as short
    cross join excess
    where short.shortfall > 0
    group by short.account, excess.excess
),

floored as (
    select
        *,
        whole_cents(paid_out, shortfall, total_shortfall) as own_cents,
        remainder(paid_out, shortfall, total_shortfall) as left_over
    from claims
)

select
    account,
    shortfall,
    total_shortfall,
    excess,
    shared_amount(
        paid_out, own_cents, sum(own_cents) over (),
        row_number() over (order by left_over desc, account asc)
    ) as credit
from floored
