-- One row per hour and unit: day-ahead revenue, and the total with balancing.
with parts as (
    select
        start_utc,
        item as unit,
        -per(da_energy + da_congestion + da_loss, 1) as da_energy,
        -(balancing_energy + balancing_congestion + balancing_loss) as balancing_energy,
        0 as da_reserve,
        0 as balancing_reserve
    from positions
    where kind = 'generation'
    union all
    select
        start_utc,
        resource as unit,
        0 as da_energy,
        0 as balancing_energy,
        da_credit as da_reserve,
        balancing_credit as balancing_reserve
    from reserve_credits
)

select
    start_utc,
    unit,
    sum(da_energy) as da_energy,
    sum(da_energy + balancing_energy) as total_energy,
    sum(da_reserve) as da_reserve,
    sum(da_reserve + balancing_reserve) as total_reserve
from parts
group by start_utc, unit
