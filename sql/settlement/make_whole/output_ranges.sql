-- One row per period in which a unit is online and dispatchable: its LMP, and the output that it
-- could have reached within its limits, its ramp and its reserve award.
with moves as (
    select
        told.*,
        -- A unit that has just started moves from its minimum.
        case lag(told.online, 1, midnight.online) over earlier
            when false then told.min_mw
            else lag(coalesce(told.actual_mw, told.desired_mw), 1, midnight.mw) over earlier
        end as last_mw
    from instructions as told
    left join midnight_states as midnight on midnight.market = 'rt' and told.unit = midnight.unit
    window earlier as (partition by told.unit order by told.start_utc)
),

reserve_by_interval as (
    select
        start_utc,
        hour_utc,
        resource,
        sum(rt_mw) as mw
    from reserve_intervals
    where product <> 'non_synchronized'
    group by start_utc, hour_utc, resource
),

reserve as (
    select
        start_utc,
        5 as minutes,
        resource,
        quantity(mw) as mw
    from reserve_by_interval
    union all
    select
        hour_utc as start_utc,
        60 as minutes,
        resource,
        mean_mw(reserve_by_interval.mw) as mw
    from reserve_by_interval
    group by hour_utc, resource
)

select
    moves.start_utc,
    moves.hour_utc,
    moves.minutes,
    moves.unit,
    moves.bus,
    moves.desired_mw,
    least(moves.desired_mw, greatest(
        moves.min_mw,
        quantity(
            moves.last_mw
            - quantity(coalesce(units.ramp_down_mw_per_min, units.ramp_mw_per_min) * moves.minutes)
        )
    )) as low_mw,
    greatest(moves.desired_mw, least(
        quantity(moves.max_mw - coalesce(reserve.mw, 0)),
        quantity(moves.last_mw + quantity(units.ramp_mw_per_min * moves.minutes))
    )) as high_mw
from moves
inner join input_units as units on moves.unit = units.unit
left join reserve
    on
        moves.start_utc = reserve.start_utc and moves.minutes = reserve.minutes
        and moves.unit = reserve.resource
where
    moves.online and moves.status in ('economic', 'self_committed') and not moves.in_transition
    -- A unit with a daily energy limit is held back by that limit, not by the operator.
    and units.max_daily_mwh is null
