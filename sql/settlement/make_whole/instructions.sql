-- One row per unit and hour or five-minute interval: its real-time instruction.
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
        true as supplied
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
        false as supplied
    from upstream_schedules as own
    anti join supplied on own.unit = supplied.unit and own.start_utc = supplied.interval_utc
    where own.market = 'rt'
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
    given.supplied
from given
inner join intervals on given.start_utc = intervals.start_utc and intervals.today
-- `refusals` reports a scheduled unit that `units` lacks.
inner join resources as units on given.unit = units.unit
left join upstream_estimated_units as estimated
    on given.start_utc = estimated.start_utc and given.unit = estimated.unit
