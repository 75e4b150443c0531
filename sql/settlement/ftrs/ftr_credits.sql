-- Line 2211. One row per hour and holder. Negative holders pay in full, into the pool with the
-- hour's day-ahead congestion. If the pool is short, positive holders share it pro rata.
with congestion as (
    select
        start_utc,
        sum(amount) as amount
    from energy_congestion_and_losses
    where line_item = 1210
    group by start_utc
),

funded as (
    select
        held.start_utc,
        held.account,
        held.target,
        greatest(held.target, 0) as claim,
        cents(coalesce(congestion.amount, 0) - sum(least(held.target, 0)) over the_hour) as pool,
        cents(sum(greatest(held.target, 0)) over the_hour) as positive_targets,
        least(greatest(pool, 0), positive_targets) as paid_out
    from holder_targets as held
    left join congestion on held.start_utc = congestion.start_utc
    window the_hour as (partition by held.start_utc)
),

floored as (
    select
        *,
        whole_cents(paid_out, claim, nullif(positive_targets, 0)) as own_cents,
        remainder(paid_out, claim, nullif(positive_targets, 0)) as left_over
    from funded
),

paid as (
    select
        *,
        getvariable('scope') = 'market' as pooled,
        shared_amount(
            paid_out, own_cents, sum(own_cents) over (partition by start_utc),
            row_number() over (partition by start_utc order by left_over desc, account asc)
        ) as share,
        if(pooled and target > 0, share, target) as credit
    from floored
)

select
    start_utc,
    account,
    target,
    credit,
    target - credit as shortfall,
    if(pooled, pool, null) as pool,
    if(pooled, positive_targets, null) as positive_targets
from paid
