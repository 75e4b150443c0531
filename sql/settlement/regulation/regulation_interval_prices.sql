-- One row per five-minute interval with regulation prices, from the first source that has it.
-- Supplied prices correct the workspace's own. They are five-minute if any is off the hour.
with given as (
    select
        supplied.start_utc,
        if(bool_or(hours.start_utc is null) over (), 5, 60) as minutes,
        supplied.capability,
        supplied.performance,
        1 as preference
    from input_prices_regulation as supplied
    left join hours on supplied.start_utc = hours.start_utc
    union all
    select
        start_utc,
        60 as minutes,
        capability,
        performance,
        3 as preference
    from input_regulation_totals
    union all
    select
        start_utc,
        5 as minutes,
        capability,
        performance,
        2 as preference
    from upstream_regulation_prices
)

select
    spans.interval_utc as start_utc,
    arg_min(given.capability, given.preference) as capability,
    arg_min(given.performance, given.preference) as performance
from given
inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
group by spans.interval_utc
