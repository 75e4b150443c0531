-- One row per hour, residual aggregate and bus: the real-time factor. A published one wins over
-- the hour's share of residual load. With neither, the day-ahead factor stands.
with published as (
    select
        start_utc,
        aggregate,
        bus,
        rt_factor as factor,
        'published' as basis
    from input_aggregate_factors
    where aggregate not in (select fixed.aggregate from fixed_weights as fixed)
),

totals as (
    select
        residuals.start_utc,
        residuals.aggregate,
        cast(sum(residuals.residual_mwh) as decimal(28, 12)) as mwh
    from residuals
    anti join published
        on residuals.start_utc = published.start_utc and residuals.aggregate = published.aggregate
    where residuals.today
    group by residuals.start_utc, residuals.aggregate
    having sum(residuals.residual_mwh) > 0
),

known as (
    select
        start_utc,
        aggregate,
        bus,
        factor,
        basis
    from published
    union all
    select
        residuals.start_utc,
        residuals.aggregate,
        residuals.bus,
        computed_factor(residuals.residual_mwh, totals.mwh) as factor,
        residuals.basis
    from residuals
    inner join totals
        on residuals.start_utc = totals.start_utc and residuals.aggregate = totals.aggregate
)

select
    start_utc,
    aggregate,
    bus,
    factor,
    basis
from known
union all
select
    da.start_utc,
    da.aggregate,
    da.bus,
    da.factor,
    'day-ahead factors' as basis
from aggregate_da_factors as da
anti join known on da.start_utc = known.start_utc and da.aggregate = known.aggregate
