-- One row per market, unit and hour online, with the run that it belongs to and its offer curve.
-- Two runs that share a clock hour count as one.
with hourly as (
    select
        market,
        hour_utc,
        unit,
        sum(minutes) as online_minutes,
        bool_or(economic) as economic,
        bool_or(reliability) as reliability,
        arg_min(begins_run, start_utc) as begins_run,
        sum(startup_cost) as startup_cost,
        max(start_utc + to_minutes(cast(ceil(round(min_run_minutes, 6)) as integer)))
            as min_run_end_utc
    from online_periods
    group by market, hour_utc, unit
),

runs as (
    select
        *,
        hour_utc as start_utc,
        max(if(begins_run, hour_utc, null)) over (partition by market, unit order by hour_utc)
            as run_utc
    from hourly
),

curves as (
    select distinct
        market,
        unit,
        offer_utc
    from offer_segments
)

select
    runs.market,
    runs.start_utc,
    runs.unit,
    runs.run_utc,
    runs.online_minutes,
    runs.economic,
    runs.reliability,
    runs.startup_cost,
    runs.start_utc < max(runs.min_run_end_utc) over (
        partition by runs.market, runs.unit, runs.run_utc order by runs.start_utc
    ) as in_min_run,
    coalesce(own_hour.offer_utc, standing.offer_utc) as offer_utc
from runs
left join curves as own_hour
    on
        runs.market = own_hour.market and runs.unit = own_hour.unit
        and runs.start_utc = own_hour.offer_utc
left join curves as standing
    on
        runs.market = standing.market and runs.unit = standing.unit
        and standing.offer_utc = timestamp '1970-01-01'
