-- One row per unit and five-minute interval: its status and limits as it offered them day-ahead,
-- and as they stood in real time. The workspace's own schedules win over the case's tables.
with changes as (
    select
        spans.interval_utc,
        changed.unit,
        changed.status,
        changed.min_mw,
        changed.max_mw
    from input_rt_units as changed
    inner join spans on changed.start_utc = spans.start_utc and changed.minutes = spans.minutes
),

outages as (
    select
        intervals.start_utc,
        outage.equipment as unit,
        bool_or(outage.market = 'da') as known_ahead
    from input_outages as outage
    inner join intervals
        on
            outage.start_utc < intervals.start_utc + interval 5 minute
            and coalesce(outage.end_utc, getvariable('day_end_utc')) > intervals.start_utc
    where outage.kind = 'unit'
    group by intervals.start_utc, outage.equipment
),

declared as (
    select
        intervals.start_utc,
        intervals.hour_utc,
        units.unit,
        coalesce(da.status, if(outages.known_ahead, 'unavailable', hourly.status), units.status)
            as offered_status,
        coalesce(quantity(da.min_mw), hourly.min_mw, units.min_mw) as offered_min_mw,
        coalesce(quantity(da.max_mw), hourly.max_mw, units.max_mw) as offered_max_mw,
        coalesce(
            nullif(rt.status, 'manual'), if(outages.unit is null, changes.status, 'unavailable'),
            hourly.status, units.status
        ) as status,
        coalesce(changes.min_mw, hourly.min_mw, units.min_mw) as min_mw,
        coalesce(changes.max_mw, hourly.max_mw, units.max_mw) as max_mw
    from input_units as units
    inner join intervals on intervals.today
    left join input_unit_hours as hourly
        on intervals.hour_utc = hourly.start_utc and units.unit = hourly.unit
    left join changes on intervals.start_utc = changes.interval_utc and units.unit = changes.unit
    left join outages on intervals.start_utc = outages.start_utc and units.unit = outages.unit
    left join upstream_schedules as da
        on da.market = 'da' and intervals.hour_utc = da.start_utc and units.unit = da.unit
    left join upstream_schedules as rt
        on rt.market = 'rt' and intervals.start_utc = rt.start_utc and units.unit = rt.unit
)

select
    declared.start_utc,
    declared.hour_utc,
    declared.unit,
    declared.offered_status,
    declared.status,
    computed_mw(least(declared.offered_min_mw, declared.offered_max_mw)) as offered_min_mw,
    most_mw(declared.offered_status, declared.offered_min_mw, declared.offered_max_mw)
        as offered_max_mw,
    computed_mw(least(declared.min_mw, declared.max_mw)) as min_mw,
    most_mw(declared.status, declared.min_mw, declared.max_mw) as max_mw,
    declared.status = 'unavailable' and declared.offered_status <> 'unavailable' as forced_out
from declared
