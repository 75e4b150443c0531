-- One row per unit that `dispatch` covers up to midnight: its state then, and for how long.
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
)

select
    seen.unit,
    seen.online,
    seen.mw,
    if(seen.online, seen.last_off_utc, seen.last_on_utc) as changed_utc,
    date_diff(
        'minute', coalesce(changed_utc, seen.known_from_utc), getvariable('day_start_utc')
    )
    + if(
        changed_utc is null and (units.initial_h > 0) = seen.online,
        abs(units.initial_h) * 60, 0
    ) as minutes
from last_dispatch as seen
inner join input_units as units on seen.unit = units.unit
