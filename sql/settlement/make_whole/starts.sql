-- One row per timeline, unit and unbroken stretch of it, with the cost of the start that opens it.
--   da:           the day-ahead schedule
--   rt:           real time, had the unit not failed: so a restart after a trip is no start
--   undisturbed:  the same, had the operator not stood it down
-- A stretch is cut at midnight, and its start cost stays with the day on which it started.
with spells as (
    select
        timelines.timeline,
        told.unit,
        told.start_utc as interval_utc,
        told.economic,
        outputs.running,
        lag(told.start_utc) over so_far + interval 5 minute as stopped_utc
    from unit_intervals as told
    cross join (values ('da'), ('rt'), ('undisturbed')) as timelines (timeline)
    left join unit_outputs as outputs
        on told.start_utc = outputs.start_utc and told.unit = outputs.unit
    where
        case timelines.timeline
            when 'da' then told.scheduled
            when 'rt' then told.online or told.absent
            else told.online or told.absent or told.stood_down
        end
    window so_far as (partition by timelines.timeline, told.unit order by told.start_utc)
),

opened as (
    select
        *,
        max(if(stopped_utc = interval_utc, null, interval_utc))
            over (partition by timeline, unit order by interval_utc) as opened_utc
    from spells
),

stretches as (
    select
        timeline,
        unit,
        opened_utc as start_utc,
        max(interval_utc) + interval 5 minute as end_utc,
        arg_min_null(stopped_utc, interval_utc) as stopped_utc,
        arg_min(economic, interval_utc) as economic,
        bool_or(running) is true as made
    from opened
    group by timeline, unit, opened_utc
),

timed as (
    select
        stretches.*,
        midnight.since_utc,
        midnight.online or stretches.timeline <> 'da' and faults.tripped as was_online,
        stretches.start_utc = getvariable('day_start_utc')
        and (midnight.unit is null or was_online is true) as carried,
        coalesce(
            stretches.stopped_utc,
            if(was_online is true, null, midnight.since_utc),
            getvariable('day_start_utc')
        ) as offline_since_utc,
        -- Unknown for a unit whose state at midnight is unknown. It has served its minimum run.
        if(carried, if(midnight.online, midnight.since_utc, null), stretches.start_utc)
            as started_utc
    from stretches
    left join midnight_states as midnight
        on
            stretches.unit = midnight.unit
            and midnight.market = if(stretches.timeline = 'da', 'da', 'rt')
    left join midnight_faults as faults on stretches.unit = faults.unit
)

select
    timed.timeline,
    timed.unit,
    timed.start_utc,
    timed.end_utc,
    timed.carried,
    timed.made,
    timed.started_utc,
    timed.started_utc + lasting(units.min_run_h) as min_run_end_utc,
    case
        when timed.carried or not timed.economic then 0
        when
            timed.start_utc >= timed.offline_since_utc + lasting(units.cold_after_h)
            and units.cold_startup_cost is not null
            then units.cold_startup_cost
        when
            timed.start_utc >= timed.offline_since_utc + lasting(units.warm_after_h)
            and units.warm_startup_cost is not null
            then units.warm_startup_cost
        else units.startup_cost
    end as startup_cost
from timed
inner join input_units as units on timed.unit = units.unit
