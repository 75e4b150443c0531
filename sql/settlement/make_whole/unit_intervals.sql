-- One row per unit and five-minute interval: its award, its instruction, and who is responsible
-- if it is offline. A unit without instructions is taken to have been told to make its award.
--   absent:      offline through its own fault, or not yet able to return
--   stood down:  offline against its day-ahead schedule, by the operator's doing
with awarded as (
    select
        start_utc,
        unit,
        quantity(mw) as mw
    from upstream_schedules
    where market = 'da' and online
    union all
    select
        start_utc,
        unit,
        quantity(sum(mw)) as mw
    from day_awards
    where today and kind = 'generation' and not getvariable('cleared')
    group by start_utc, unit
    having sum(mw) > 0
),

-- Where the dispatch stands in for the meter, a cut to take out a surplus was an instruction too.
told as (
    select
        given.* replace (coalesce(cut.mw, given.desired_mw) as desired_mw),
        spans.interval_utc
    from instructions as given
    inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
    left join dispatched_output as cut
        on
            spans.interval_utc = cut.start_utc and given.unit = cut.unit
            and given.actual_mw is null and getvariable('meters') <> 'submitted'
),

joined as (
    select
        limits.*,
        awarded.unit is not null as scheduled,
        coalesce(awarded.mw, 0) as da_mw,
        awarded.unit is not null or added.unit is not null as planned,
        told.minutes as instruction_minutes,
        coalesce(told.online, awarded.unit is not null and limits.status <> 'unavailable')
            as is_online,
        coalesce(told.desired_mw, if(is_online, awarded.mw, 0)) as desired_mw,
        told.actual_mw,
        told.supplied,
        coalesce(told.reliability, false) as reliability,
        coalesce(own.exclusion = 'stopping' and not told.supplied, false) as stopping,
        -- A supplied table does not say why a unit is off, and a daily limit is the unit's own.
        coalesce(own.committed_by, '') <> 'supplied' and not told.supplied
        and units.max_daily_mwh is null as dispatched_here,
        own.status = 'manual' or own.exclusion = 'ordered_off' as ordered_off,
        limits.start_utc < lasting(
            units.min_down_h + units.notification_time_h + units.start_time_h
        ) + greatest(
            max(if(limits.forced_out, limits.start_utc + interval 5 minute, null)) over so_far,
            faults.out_until_utc
        ) as coming_back,
        lasting(units.min_run_h) as min_run
    from unit_limits as limits
    inner join input_units as units on limits.unit = units.unit
    left join awarded on limits.hour_utc = awarded.start_utc and limits.unit = awarded.unit
    left join upstream_reliability_commitments as added
        on limits.hour_utc = added.start_utc and limits.unit = added.unit
    left join told on limits.start_utc = told.interval_utc and limits.unit = told.unit
    left join upstream_schedules as own
        on own.market = 'rt' and limits.start_utc = own.start_utc and limits.unit = own.unit
    left join midnight_faults as faults on limits.unit = faults.unit
    window so_far as (partition by limits.unit order by limits.start_utc)
),

blamed as (
    select
        *,
        is_online as online,
        coalesce(
            scheduled and not is_online and status <> 'unavailable'
            and (ordered_off or dispatched_here and coming_back is not true),
            false
        ) as stood_down,
        not is_online and not stood_down and (scheduled or coming_back is true) as absent
    from joined
),

-- A start that the unit chose, or that it made late, binds it to a minimum run of its own making.
started as (
    select
        *,
        online and not lag(online, 1, true) over so_far
        and (status <> 'economic' or planned and lag(absent) over so_far) as own_start
    from blamed
    window so_far as (partition by unit order by start_utc)
)

select
    * exclude (is_online, dispatched_here, coming_back, min_run, own_start), -- noqa: AM04
    absent or max_mw < offered_max_mw or min_mw > offered_min_mw as restricted,
    case
        when scheduled then offered_status = 'economic'
        when not online then offered_status = 'economic'
        when planned then status = 'economic'
        else
            status = 'economic'
            and (start_utc < max(if(own_start, start_utc + min_run, null)) over so_far) is not true
    end as economic
from started
window so_far as (partition by unit order by start_utc)
