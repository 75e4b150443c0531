-- One row per hour and bus, for the operating day and the earlier days.
-- The state estimate wins over `bus_loads`, and that over load as dispatch placed it.
with readings as (
    select
        start_utc,
        bus,
        quantity(mw) as mw,
        1 as preference
    from upstream_estimated_bus_loads
    union all
    select
        start_utc,
        bus,
        mw,
        2 as preference
    from input_bus_loads
    union all
    select
        start_utc,
        bus,
        quantity(mw) as mw,
        3 as preference
    from upstream_rt_bus_loads
),

timed as (
    select
        intervals.hour_utc,
        readings.bus,
        readings.mw,
        readings.preference,
        readings.start_utc
    from readings
    inner join intervals on readings.start_utc = intervals.start_utc
),

sources as (
    select
        hour_utc,
        min(preference) as preference
    from timed
    group by hour_utc
)

select
    timed.hour_utc as start_utc,
    timed.bus,
    case
        when min(timed.mw) = max(timed.mw) then min(timed.mw)
        else computed_mw(divide(sum(timed.mw), count(*)))
    end as mwh,
    case timed.preference
        when 1 then 'state estimate' when 2 then 'bus_loads' else 'dispatch'
    end as basis
from timed
semi join sources on timed.hour_utc = sources.hour_utc and timed.preference = sources.preference
group by timed.hour_utc, timed.bus, timed.preference
