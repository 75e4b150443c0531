-- One row per five-minute interval and hourly generator meter that telemetry shapes, scaled to the
-- meter. The hour stays flat if telemetry is incomplete, or misses the meter by too much.
-- Each interval takes the miss by its size, since an hour of storage may net to almost nothing.
with telemetry as (
    select
        start_utc,
        hour_utc,
        unit,
        actual_mw as mw,
        sum(actual_mw) over unit_hour as total_mw,
        sum(abs(actual_mw)) over unit_hour as gross_mw
    from instructions
    where getvariable('balancing') = 'five_minute' and minutes = 5 and actual_mw is not null
    window unit_hour as (partition by unit, hour_utc)
    qualify count(*) over unit_hour = 12
)

select
    telemetry.start_utc,
    telemetry.hour_utc,
    meter.account,
    meter.kind,
    meter.pnode,
    meter.unit,
    computed_mw(telemetry.mw + divide(
        wide(abs(telemetry.mw)) * quantity(meter.mwh * 12 - telemetry.total_mw),
        nullif(telemetry.gross_mw, 0)
    )) as mw
from hourly_meters as meter
inner join telemetry on meter.start_utc = telemetry.hour_utc and meter.unit = telemetry.unit
where
    meter.kind = 'generation' and meter.basis = 'meter' and not meter.varies
    and telemetry.gross_mw <> 0
    and exact(abs(telemetry.total_mw - 12 * meter.mwh)) <= 12 * greatest(
        exact(wide(abs(meter.mwh)) * getvariable('shaping_tolerance')),
        exact(getvariable('shaping_tolerance_mwh'))
    )
