-- One row per market, unit and hour online: its segment, and its part of the run's start cost.
-- Segment 1 is the day-ahead schedule and the minimum run; segment 2 is running beyond them.
-- The first segment bears the whole start, so that a start is never paid for twice.
with segmented as (
    select
        online.*,
        if(online.in_min_run or scheduled.unit is not null, 1, 2) as segment
    from online_hours as online
    left join da_commitments as scheduled
        on online.start_utc = scheduled.start_utc and online.unit = scheduled.unit
),

weighed as (
    select
        *,
        min(segment) filter (where economic) over (partition by market, unit, run_utc)
            as first_segment,
        cast(if(economic and segment = first_segment, online_minutes, 0) as integer) as minutes
    from segmented
)

select
    market,
    start_utc,
    unit,
    segment,
    coalesce(divide(sum(startup_cost) over run * minutes, nullif(sum(minutes) over run, 0)), 0)
        as amortised_start
from weighed
window run as (partition by market, unit, run_utc)
