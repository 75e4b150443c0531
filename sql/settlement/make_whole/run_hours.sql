-- One row per unit and hour in which it ran or was due to: its run, its segment and its curves.
-- Segment 1 is the day-ahead schedule and the minimum run; later ones are running beyond them.
-- Day-ahead make-whole nets the whole day, so all runs with day-ahead hours share segment 1.
with hourly as (
    select
        told.hour_utc as start_utc,
        told.unit,
        min(stretch.start_utc) as opened_utc,
        bool_or(told.scheduled) as scheduled,
        bool_or(told.planned) as planned,
        bool_or(told.online or told.scheduled) as called,
        bool_and(told.economic) as economic,
        bool_and(told.offered_status = 'economic') as offered_economic,
        bool_or(told.absent or stretch.carried and faults.broke_run is true) as absent,
        max(stretch.started_utc) filter (where told.start_utc < stretch.min_run_end_utc)
            as bound_since_utc
    from unit_intervals as told
    inner join starts as stretch
        on
            stretch.timeline = 'undisturbed' and told.unit = stretch.unit
            and told.start_utc >= stretch.start_utc and told.start_utc < stretch.end_utc
    left join midnight_faults as faults on told.unit = faults.unit
    group by told.hour_utc, told.unit
),

-- Two runs that share a clock hour count as one.
runs as (
    select
        *,
        max(if(opened_utc >= start_utc, start_utc, null))
            over (partition by unit order by start_utc) as own_run_utc
    from hourly
),

judged as (
    select
        *,
        bool_or(scheduled) over run as run_is_scheduled,
        -- A unit must not gain by moving the edge of a segment, so a run that it broke is one.
        bool_or(absent or offered_economic and not economic) over run as broken,
        bool_or(called) over run as was_called
    from runs
    window run as (partition by unit, own_run_utc)
),

segmented as (
    select
        judged.*,
        if(
            judged.run_is_scheduled,
            min(judged.own_run_utc) over scheduled_runs, judged.own_run_utc
        ) as run_utc,
        case
            when judged.scheduled or judged.bound_since_utc is not null or judged.broken then 1
            when judged.run_is_scheduled then 1 + dense_rank() over scheduled_runs
            else 2
        end as segment,
        -- A market that planned the hour in its own day saw that hour's offer.
        case
            when judged.start_utc < ahead.min_run_end_utc then ahead.started_utc
            when not judged.planned then judged.bound_since_utc
        end as committed_utc
    from judged
    left join starts as ahead
        on ahead.timeline = 'da' and ahead.carried and judged.unit = ahead.unit
    where judged.was_called
    window scheduled_runs as (
        partition by judged.unit, judged.run_is_scheduled order by judged.own_run_utc
    )
)

select
    start_utc,
    unit,
    run_utc,
    own_run_utc,
    segment,
    scheduled,
    economic,
    offered_economic,
    time_bucket(interval 1 hour, committed_utc, getvariable('day_start_utc')) as committed_utc
from segmented
