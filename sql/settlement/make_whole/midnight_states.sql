-- One row per market and unit whose state at the start of the day is known, and since when.
-- It comes from yesterday's supplied awards or dispatch, else the workspace, else `initial_h`.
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
        coalesce(
            if(seen.online, seen.last_off_utc, seen.last_on_utc),
            seen.known_from_utc
            - lasting(if((units.initial_h > 0) = seen.online, abs(units.initial_h), 0))
        ) as since_utc
    from last_dispatch as seen
    inner join input_units as units on seen.unit = units.unit
),

-- No award row means zero, so any award in the hour before midnight speaks for every unit.
awarded as (
    select
        units.unit,
        coalesce(sum(awards.mw) > 0, false) as online
    from input_units as units
    left join day_awards as awards on units.unit = awards.unit and not awards.today
    where (select bool_or(not anyone.today) from day_awards as anyone)
    group by units.unit
),

states as (
    select
        'da' as market,
        awarded.unit,
        awarded.online,
        null as mw,
        if(
            awarded.online = dispatched.online,
            dispatched.since_utc, getvariable('day_start_utc') - interval 1 hour
        ) as since_utc,
        1 as preference
    from awarded
    left join dispatched on awarded.unit = dispatched.unit
    union all
    select
        'rt' as market,
        dispatched.*,
        1 as preference
    from dispatched
    union all
    select
        market,
        unit,
        online,
        quantity(mw) as mw,
        getvariable('day_start_utc') - lasting(hours) as since_utc,
        2 as preference
    from prior_unit_states
    union all
    select
        unnest(['da', 'rt']) as market,
        unit,
        coalesce(nullif(initial_h, 0) > 0, initial_mw > 0) as online,
        initial_mw as mw,
        getvariable('day_start_utc') - lasting(abs(nullif(initial_h, 0))) as since_utc,
        9 as preference
    from input_units
    where initial_h <> 0 or initial_mw is not null
)

-- The other market's state is better than `initial_h`, which may be weeks old.
select
    markets.market,
    states.unit,
    states.online,
    states.mw,
    states.since_utc
from states
cross join (values ('da'), ('rt')) as markets (market)
where
    markets.market = states.market or states.preference = 2
    or markets.market = 'da' and not getvariable('cleared')
    -- A unit without an award may still have been running.
    or markets.market = 'rt'
    and (states.online or states.unit not in (select told.unit from input_dispatch as told))
qualify row_number() over (
    partition by markets.market, states.unit
    order by states.preference = 9, states.market <> markets.market, states.preference
) = 1
