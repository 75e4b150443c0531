-- One row per five-minute interval and unit, where it may stand in for a meter: state-estimated
-- or else desired output, less the unit's part of any surplus that its bus could not export.
with outputs as (
    select
        spans.interval_utc as start_utc,
        spans.hour_utc,
        told.account,
        told.bus,
        told.unit,
        coalesce(told.actual_mw, told.desired_mw) as mw
    from instructions as told
    inner join spans on told.start_utc = spans.start_utc and told.minutes = spans.minutes
    where getvariable('meters') <> 'submitted' or getvariable('missing_meters') = 'estimate'
),

surpluses as (
    select
        surplus.start_utc,
        surplus.bus,
        least(surplus.mw, sum(outputs.mw)) as mw,
        sum(outputs.mw) as bus_mw
    from upstream_shortfalls as surplus
    inner join outputs on surplus.start_utc = outputs.start_utc and surplus.bus = outputs.bus
    where surplus.market = 'rt' and surplus.kind = 'surplus' and outputs.mw > 0
    group by surplus.start_utc, surplus.bus, surplus.mw
)

select
    outputs.start_utc,
    outputs.hour_utc,
    outputs.account,
    outputs.bus as pnode,
    outputs.unit,
    quantity(
        outputs.mw
        - coalesce(computed_mw(divide(wide(surpluses.mw) * outputs.mw, surpluses.bus_mw)), 0)
    ) as mw
from outputs
left join surpluses
    on outputs.start_utc = surpluses.start_utc and outputs.bus = surpluses.bus and outputs.mw > 0
