-- One row per market, unit and hour online: its segment, and its part of the run's start cost.
-- Segment 1 is the day-ahead schedule and the minimum run; segment 2 is running beyond them.
-- A start is spread over the run. If the run has day-ahead hours, the first segment bears it
-- all, because day-ahead make-whole may have paid for it already.
with segmented as (
    select
        online.*,
        scheduled.unit is not null as is_scheduled,
        if(online.in_min_run or scheduled.unit is not null, 1, 2) as segment
    from online_hours as online
    left join da_commitments as scheduled
        on online.start_utc = scheduled.start_utc and online.unit = scheduled.unit
),

weighed as (
    select
        *,
        bool_or(is_scheduled) over (partition by market, unit, run_utc) as run_is_scheduled,
        economic and (segment = 1 or not run_is_scheduled) as bears_start,
        cast(if(bears_start, online_minutes, 0) as integer) as minutes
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
