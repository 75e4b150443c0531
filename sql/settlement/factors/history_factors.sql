-- One row per hour, residual aggregate and bus: its share of residual load on the earlier day.
-- A retired bus takes no share, and a new bus has none yet.
with periods as (
    select distinct
        aggregate,
        day,
        history_utc
    from history_hours
),

energy as (
    select
        periods.aggregate,
        periods.history_utc,
        residuals.bus,
        sum(residuals.residual_mwh) as mwh
    from periods
    inner join residuals on periods.aggregate = residuals.aggregate and periods.day = residuals.day
    where periods.history_utc is null
    group by all
    union all
    select
        periods.aggregate,
        periods.history_utc,
        residuals.bus,
        residuals.residual_mwh as mwh
    from periods
    inner join residuals
        on periods.aggregate = residuals.aggregate and periods.history_utc = residuals.start_utc
),

shares as (
    select
        aggregate,
        history_utc,
        bus,
        computed_factor(mwh, sum(mwh) over (partition by aggregate, history_utc)) as factor
    from energy
)

select
    chosen.start_utc,
    chosen.aggregate,
    shares.bus,
    shares.factor,
    'load of ' || chosen.day as basis
from history_hours as chosen
inner join shares
    on
        chosen.aggregate = shares.aggregate
        and chosen.history_utc is not distinct from shares.history_utc
