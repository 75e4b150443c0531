-- One row per market and unit whose state at the start of the day is known, from the first of:
-- yesterday's supplied awards or dispatch, the workspace's own last state, and `initial_h`.
-- No award row means zero, so any award in the hour before midnight speaks for every unit.
with last_awards as (
    select
        unit,
        sum(mw) as mw
    from day_awards
    where not today
    group by unit
),

awarded as (
    select
        units.unit,
        coalesce(last_awards.mw > 0, false) as online
    from input_units as units
    left join last_awards on units.unit = last_awards.unit
    where exists (select anyone.unit from last_awards as anyone)
),

states as (
    select
        'da' as market,
        awarded.unit,
        awarded.online,
        null as mw,
        if(awarded.online = dispatched.online, dispatched.minutes, 60) as minutes,
        1 as preference
    from awarded
    left join dispatched_at_midnight as dispatched on awarded.unit = dispatched.unit
    union all
    select
        'rt' as market,
        unit,
        online,
        mw,
        minutes,
        1 as preference
    from dispatched_at_midnight
    union all
    select
        market,
        unit,
        online,
        quantity(mw) as mw,
        hours * 60 as minutes,
        2 as preference
    from prior_unit_states
    union all
    select
        if(market = 'da', 'rt', 'da') as market,
        unit,
        online,
        quantity(mw) as mw,
        hours * 60 as minutes,
        3 as preference
    from prior_unit_states
    union all
    select
        'da' as market,
        unit,
        online,
        mw,
        minutes,
        4 as preference
    from dispatched_at_midnight
    where not getvariable('cleared')
    union all
    select
        unnest(['da', 'rt']) as market,
        unit,
        initial_h > 0 as online,
        initial_mw as mw,
        abs(initial_h) * 60 as minutes,
        5 as preference
    from input_units
    where initial_h <> 0 or initial_mw is not null
)

select
    market,
    unit,
    online,
    mw,
    minutes
from states
qualify preference = min(preference) over (partition by market, unit)
