-- The pooled lines. One row per hour, pool and account.
-- A pool's magnitude is shared by largest remainder, ties to the first account by name.
-- With nobody to share it, it falls to its region's load and exports, then to all real-time load,
-- and failing that to the operator.
with bases as (
    select distinct
        daily,
        start_utc,
        basis
    from pool_weights
),

assigned as (
    select
        pools.daily,
        pools.start_utc,
        pools.line_item,
        pools.pool,
        pools.amount as pool_amount,
        coalesce(own.basis, by_region.basis, by_load.basis, 'nobody else') as basis
    from pools
    left join bases as own
        on pools.daily = own.daily and pools.start_utc = own.start_utc and pools.basis = own.basis
    left join bases as by_region
        on
            by_region.daily and by_region.basis
            = regexp_replace(pools.basis, '^deviations in ', 'real-time load and exports in ')
            and pools.daily
    left join bases as by_load
        on
            pools.daily = by_load.daily and pools.start_utc = by_load.start_utc
            and by_load.basis = 'real-time load'
),

floored as (
    select
        assigned.*,
        weights.account,
        weights.weight_mwh,
        weights.total_mwh,
        whole_cents(assigned.pool_amount, weights.weight_mwh, weights.total_mwh) as own_cents,
        remainder(assigned.pool_amount, weights.weight_mwh, weights.total_mwh) as left_over
    from assigned
    inner join pool_weights as weights
        on
            assigned.daily = weights.daily and assigned.start_utc = weights.start_utc
            and assigned.basis = weights.basis
)

select
    start_utc,
    line_item,
    pool,
    account,
    basis,
    daily,
    weight_mwh,
    total_mwh,
    pool_amount,
    shared_amount(
        pool_amount, own_cents, sum(own_cents) over the_pool,
        row_number() over (the_pool order by left_over desc, account asc)
    ) as amount
from floored
window the_pool as (partition by start_utc, line_item, pool)
