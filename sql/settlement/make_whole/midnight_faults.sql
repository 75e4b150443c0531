-- One row per unit whose own outage or change of limits before midnight may still hold it back.
with faults as (
    select
        equipment as unit,
        start_utc,
        least(end_utc, getvariable('day_start_utc')) as end_utc,
        true as is_outage
    from input_outages
    where kind = 'unit' and market = 'rt' and start_utc < getvariable('day_start_utc')
    union all
    select
        changed.unit,
        changed.start_utc,
        changed.start_utc + to_minutes(changed.minutes) as end_utc,
        coalesce(changed.status = 'unavailable', false) as is_outage
    from input_rt_units as changed
    inner join input_units as units on changed.unit = units.unit
    where
        changed.start_utc < getvariable('day_start_utc')
        and (
            changed.status in ('unavailable', 'must_run')
            or changed.max_mw < units.max_mw or changed.min_mw > units.min_mw
        )
    union all
    -- Real time never cancels a day-ahead commitment, so this unit failed.
    select
        rt.unit,
        rt.since_utc as start_utc,
        rt.since_utc + interval 5 minute as end_utc,
        true as is_outage
    from midnight_states as rt
    inner join midnight_states as da on da.market = 'da' and rt.unit = da.unit
    where rt.market = 'rt' and da.online and not rt.online
)

select
    faults.unit,
    max(faults.end_utc) filter (where faults.is_outage) as out_until_utc,
    -- It stopped because of an outage, and has not run since.
    bool_or(
        faults.is_outage and not rt.online and faults.start_utc < rt.since_utc + interval 5 minute
        and faults.end_utc > rt.since_utc
    ) as tripped,
    -- Its run at midnight is the rest of one that an outage broke.
    bool_or(
        faults.is_outage and faults.end_utc
        + lasting(units.min_down_h + units.notification_time_h + units.start_time_h)
        >= rt.since_utc
    ) as broke_run,
    -- It may not yet have ramped back to where it would have been.
    bool_or(
        faults.end_utc + lasting(
            if(faults.is_outage, units.min_down_h, 0)
            + units.max_mw
            / nullif(least(units.ramp_mw_per_min, units.ramp_down_mw_per_min), 0) / 60
        ) >= getvariable('day_start_utc')
    ) as recovering
from faults
inner join input_units as units on faults.unit = units.unit
left join midnight_states as rt on rt.market = 'rt' and faults.unit = rt.unit
group by faults.unit
