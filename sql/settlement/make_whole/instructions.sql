-- One row per unit and hour or five-minute interval: its real-time instruction, status and limits.
-- The `dispatch` table wins over the workspace's own dispatch. In an interval that it lacks, the
-- instruction that pricing fell back on stands, so that a gap is not taken for a stop and a start.
with supplied as (
    select
        spans.interval_utc,
        told.unit
    from input_dispatch as told
    inner join spans on told.start_utc = spans.start_utc and told.minutes = spans.minutes
),

given as (
    select
        start_utc,
        minutes,
        unit,
        online,
        desired_mw,
        actual_mw,
        reliability,
        null as status,
        null as min_mw,
        null as max_mw,
        false as in_transition
    from input_dispatch
    union all
    select
        own.start_utc,
        5 as minutes,
        own.unit,
        own.online,
        quantity(own.mw) as desired_mw,
        quantity(own.actual_mw) as actual_mw,
        coalesce(own.committed_by = 'reliability', false) as reliability,
        nullif(own.status, 'manual') as status,
        if(own.status = 'manual', null, quantity(own.min_mw)) as min_mw,
        if(own.status = 'manual', null, quantity(own.max_mw)) as max_mw,
        coalesce(regexp_matches(own.exclusion, 'starting|stopping'), false) as in_transition
    from upstream_schedules as own
    anti join supplied on own.unit = supplied.unit and own.start_utc = supplied.interval_utc
    where own.market = 'rt'
),

overrides as (
    select
        spans.interval_utc,
        changed.unit,
        changed.status,
        changed.min_mw,
        changed.max_mw
    from input_rt_units as changed
    inner join spans on changed.start_utc = spans.start_utc and changed.minutes = spans.minutes
)

select
    given.start_utc,
    intervals.hour_utc,
    given.minutes,
    given.unit,
    units.account,
    units.bus,
    given.online,
    if(given.online, given.desired_mw, 0) as desired_mw,
    coalesce(if(given.minutes = 5, quantity(estimated.mw), null), given.actual_mw) as actual_mw,
    given.reliability,
    given.in_transition,
    coalesce(given.status, overrides.status, hourly.status, units.status) as status,
    coalesce(given.min_mw, overrides.min_mw, hourly.min_mw, units.min_mw) as min_mw,
    coalesce(given.max_mw, overrides.max_mw, hourly.max_mw, units.max_mw) as max_mw
from given
inner join intervals on given.start_utc = intervals.start_utc and intervals.today
-- `refusals` reports a scheduled unit that `units` lacks.
inner join input_units as units on given.unit = units.unit
left join input_unit_hours as hourly
    on intervals.hour_utc = hourly.start_utc and given.unit = hourly.unit
left join overrides on given.start_utc = overrides.interval_utc and given.unit = overrides.unit
left join upstream_estimated_units as estimated
    on given.start_utc = estimated.start_utc and given.unit = estimated.unit
