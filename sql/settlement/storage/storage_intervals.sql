-- One row per storage unit and five-minute interval. Without an instruction, it is taken to have
-- been told to make its award. `lost_mw` is the range that its own outage or derate took away.
-- `is_own` marks a self-schedule that nobody overrode.
with awarded as (
    select
        start_utc,
        unit,
        quantity(sum(mw)) as mw
    from day_awards
    where today and kind = 'generation'
    group by start_utc, unit
),

told as (
    select
        spans.interval_utc,
        given.unit,
        given.desired_mw,
        given.actual_mw,
        given.supplied
    from instructions as given
    semi join input_storage as storage on given.unit = storage.unit
    inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
),

changes as (
    select
        spans.interval_utc,
        changed.unit,
        changed.status,
        changed.max_mw,
        changed.manual_mw
    from input_rt_units as changed
    semi join input_storage as storage on changed.unit = storage.unit
    inner join spans on changed.start_utc = spans.start_utc and changed.minutes = spans.minutes
),

forced_out as (
    select distinct
        intervals.start_utc,
        outage.equipment as unit
    from input_outages as outage
    inner join intervals
        on
            outage.start_utc < intervals.start_utc + interval 5 minute
            and coalesce(outage.end_utc, getvariable('day_end_utc')) > intervals.start_utc
    where outage.kind = 'unit' and outage.market = 'rt'
)

select
    intervals.start_utc,
    intervals.hour_utc,
    storage.unit,
    coalesce(awarded.mw, 0) as da_mw,
    coalesce(told.desired_mw, awarded.mw, 0) as desired_mw,
    coalesce(told.actual_mw, told.desired_mw, awarded.mw, 0) as actual_mw,
    coalesce(regulating.mw, 0) as regulation_mw,
    self_scheduled.unit is not null and changes.manual_mw is null and told.supplied is not true
        as is_own,
    case
        when forced_out.unit is not null or changes.status = 'unavailable'
            then greatest(storage.max_charge_mw, storage.max_discharge_mw)
        else greatest(storage.max_discharge_mw - changes.max_mw, 0)
    end as lost_mw
from input_storage as storage
inner join intervals on intervals.today
left join self_scheduled_storage as self_scheduled on storage.unit = self_scheduled.unit
left join awarded on intervals.hour_utc = awarded.start_utc and storage.unit = awarded.unit
left join told on intervals.start_utc = told.interval_utc and storage.unit = told.unit
left join changes on intervals.start_utc = changes.interval_utc and storage.unit = changes.unit
left join regulating
    on intervals.start_utc = regulating.start_utc and storage.unit = regulating.unit
left join forced_out
    on intervals.start_utc = forced_out.start_utc and storage.unit = forced_out.unit
