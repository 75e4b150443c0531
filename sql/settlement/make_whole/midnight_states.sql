-- One row per market and unit whose state at the start of the day is known, from the first of:
-- yesterday's supplied awards or dispatch, the workspace's own last state, and `initial_h`.
with last_dispatch as (
    select
        unit,
        arg_max(online, start_utc) as online,
        arg_max(coalesce(actual_mw, desired_mw), start_utc) as mw,
        min(start_utc) as known_from_utc,
        max(start_utc + to_minutes(minutes)) filter (where online) as last_on_utc,
        max(start_utc + to_minutes(minutes)) filter (where not online) as last_off_utc
    from input_dispatch
    where start_utc < getvariable('day_start_utc')
    group by unit
    having max(start_utc + to_minutes(minutes)) = getvariable('day_start_utc')
),

dispatched as (
    select
        seen.unit,
        seen.online,
        seen.mw,
        if(seen.online, seen.last_off_utc, seen.last_on_utc) as changed_utc,
        date_diff('minute', coalesce(changed_utc, seen.known_from_utc), getvariable('day_start_utc'))
        + if(
            changed_utc is null and (units.initial_h > 0) = seen.online,
            abs(units.initial_h) * 60, 0
        ) as minutes
    from last_dispatch as seen
    inner join input_units as units on seen.unit = units.unit
),

-- No award row means zero, so any award in the hour before midnight speaks for every unit.
awarded as (
    select
        units.unit,
        bool_or(awards.unit = units.unit and awards.mw > 0) as online
    from input_units as units
    cross join (select distinct unit, mw > 0 as mw from day_awards where not today) as awards
    group by units.unit
),

states as (
    select 'da' as market, awarded.unit, awarded.online, null as mw,
        if(awarded.online = dispatched.online, dispatched.minutes, 60) as minutes, 1 as preference
    from awarded
    left join dispatched on awarded.unit = dispatched.unit
    union all
    select 'rt' as market, unit, online, mw, minutes, 1 as preference from dispatched
    union all
    select market, unit, online, quantity(mw) as mw, hours * 60 as minutes, 2 as preference
    from prior_unit_states
    union all
    select
        if(market = 'da', 'rt', 'da') as market, unit, online, quantity(mw) as mw,
        hours * 60 as minutes, 3 as preference
    from prior_unit_states
    union all
    select 'da' as market, unit, online, mw, minutes, 4 as preference
    from dispatched
    where not getvariable('cleared')
    union all
    select
        unnest(['da', 'rt']) as market, unit, initial_h > 0 as online, initial_mw as mw,
        abs(initial_h) * 60 as minutes, 5 as preference
    from input_units
    where initial_h <> 0 or initial_mw is not null
)

select market, unit, online, mw, minutes
from states
qualify preference = min(preference) over (partition by market, unit)
