-- One row per hour, residual aggregate and bus: the day-ahead factor, from the first of these
-- that covers the aggregate's hour. Once a day has cleared, its factors never change.
with candidates as (
    select
        start_utc,
        aggregate,
        bus,
        factor,
        basis,
        1 as preference
    from upstream_aggregate_da_factors
    union all
    select
        start_utc,
        aggregate,
        bus,
        da_factor as factor,
        'published' as basis,
        2 as preference
    from input_aggregate_factors
    where aggregate not in (select fixed.aggregate from fixed_weights as fixed)
    union all
    select
        start_utc,
        aggregate,
        bus,
        factor,
        basis,
        3 as preference
    from history_factors
),

chosen as (
    select
        start_utc,
        aggregate,
        min(preference) as preference
    from candidates
    group by start_utc, aggregate
)

select
    candidates.start_utc,
    candidates.aggregate,
    candidates.bus,
    candidates.factor,
    candidates.basis
from candidates
semi join chosen
    on
        candidates.start_utc = chosen.start_utc and candidates.aggregate = chosen.aggregate
        and candidates.preference = chosen.preference
union all
select
    hours.start_utc,
    base.aggregate,
    base.bus,
    base.factor,
    base.basis
from base_factors as base
cross join hours
anti join chosen on hours.start_utc = chosen.start_utc and base.aggregate = chosen.aggregate
