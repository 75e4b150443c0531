-- One row per market, unit and period: the MW whose cost counts, and for how many minutes.
-- When a unit does not follow dispatch, cost counts only up to desired MW.
with by_interval as (
    select
        start_utc,
        hour_utc,
        unit,
        quantity(sum(mw)) as mw
    from interval_meters
    where kind = 'generation'
    group by start_utc, hour_utc, unit
),

told as (
    select
        spans.interval_utc,
        given.unit,
        given.desired_mw
    from instructions as given
    inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
    where given.online and getvariable('balancing') = 'five_minute'
),

flat as (
    select
        online.start_utc,
        online.unit,
        online.online_minutes as minutes,
        if(ran.follows, ran.mwh, least(ran.mwh, ran.desired_mwh)) as mwh
    from online_hours as online
    inner join following as ran on online.start_utc = ran.start_utc and online.unit = ran.unit
    anti join
        by_interval
        on online.start_utc = by_interval.hour_utc and online.unit = by_interval.unit
    where online.market = 'rt'
)

select
    'da' as market,
    start_utc as hour_utc,
    unit,
    60 as minutes,
    mw
from da_commitments
union all
-- In part of an hour, the hour's energy was made in the minutes online.
select
    'rt' as market,
    start_utc as hour_utc,
    unit,
    minutes,
    greatest(if(minutes = 60, mwh, computed_mw(divide(mwh * 60, minutes))), 0) as mw
from flat
union all
select
    'rt' as market,
    metered.hour_utc,
    metered.unit,
    5 as minutes,
    greatest(if(ran.follows, metered.mw, least(metered.mw, told.desired_mw)), 0) as mw
from by_interval as metered
inner join told on metered.start_utc = told.interval_utc and metered.unit = told.unit
inner join following as ran on metered.hour_utc = ran.start_utc and metered.unit = ran.unit
