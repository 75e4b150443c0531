-- Line 9210. One row per hour: what FTRs leave of day-ahead congestion, even a deficit.
with parts as (
    select
        start_utc,
        -amount as amount
    from energy_congestion_and_losses
    where line_item = 1210
    union all
    select
        start_utc,
        credit as amount
    from ftr_credits
)

select
    start_utc,
    cents(sum(amount)) as amount
from parts
where getvariable('scope') = 'market'
group by start_utc
