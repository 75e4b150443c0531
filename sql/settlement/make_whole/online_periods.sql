-- One row per market, unit and period online, with the cost of any start in it.
-- A run is cut at midnight, and its start cost stays with the day on which it started.
with online as (
    select
        'da' as market,
        start_utc,
        start_utc as hour_utc,
        60 as minutes,
        unit,
        status,
        false as reliability
    from da_commitments
    union all
    select
        'rt' as market,
        start_utc,
        hour_utc,
        minutes,
        unit,
        status,
        reliability
    from instructions
    where online
),

gaps as (
    select
        online.*,
        midnight.online as was_online,
        midnight.minutes as minutes_before,
        lag(online.start_utc + to_minutes(online.minutes))
            over (partition by online.market, online.unit order by online.start_utc) as stopped_utc,
        date_diff('minute', coalesce(stopped_utc, getvariable('day_start_utc')), online.start_utc)
        + if(stopped_utc is null and not midnight.online, midnight.minutes, 0) as minutes_off
    from online
    left join midnight_states as midnight
        on online.market = midnight.market and online.unit = midnight.unit
)

select
    gaps.market,
    gaps.start_utc,
    gaps.hour_utc,
    gaps.minutes,
    gaps.unit,
    gaps.reliability,
    gaps.status = 'economic' as economic,
    gaps.minutes_off > 0 or gaps.stopped_utc is null as begins_run,
    case
        when gaps.minutes_off = 0 or gaps.status <> 'economic' then 0
        when gaps.minutes_off >= units.cold_after_h * 60 and units.cold_startup_cost is not null
            then units.cold_startup_cost
        when gaps.minutes_off >= units.warm_after_h * 60 and units.warm_startup_cost is not null
            then units.warm_startup_cost
        else units.startup_cost
    end as startup_cost,
    -- When the minimum run of a run that begins here ends. One of unknown age has served it.
    case
        when gaps.minutes_off > 0 then units.min_run_h * 60
        when gaps.stopped_utc is null then coalesce(units.min_run_h * 60 - gaps.minutes_before, 0)
    end as min_run_minutes
from gaps
inner join input_units as units on gaps.unit = units.unit
