-- Line 2212. One row per holder that is still short. Excess congestion repays shortfalls, pro rata
-- if it is too small. What remains stays with the operator. The rows read are the month's, and
-- under `ftr_carry_forward` also those of the months since June, with what they repaid.
with excess as (
    select cents(coalesce(-sum(amount), 0)) as excess
    from upstream_line_items
    where line_item in (9210, 9212)
),

owed as (
    select
        account,
        shortfall
    from upstream_ftr_credits
    where shortfall > 0
    union all
    select
        account,
        amount as shortfall
    from upstream_line_items
    where line_item = 2212
),

claims as (
    select
        owed.account,
        excess.excess,
        cents(sum(owed.shortfall)) as shortfall,
        cents(sum(sum(owed.shortfall)) over ()) as total_shortfall,
        least(greatest(excess.excess, 0), total_shortfall) as paid_out
    from owed
    cross join excess
    group by owed.account, excess.excess
    having sum(owed.shortfall) > 0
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
