-- One row per unit and five-minute interval of a run: where it would have been, had it chased the
-- price within its ramp. Each interval starts from the path's last output, not the instruction's.
--   free_mw:   with no instruction to hold it back
--   sound_mw:  the same, and without its own derates, outages and lagging behind
--   other_mw:  a second sound path. Without its fault, the unit would be between the two
-- When a fault begins, the other path sets out from the last instruction, which a hold may have
-- moved. While the fault lasts, it chases the price that is billed, as a lucky hold might.
-- Paths go on from yesterday's. If those are unknown after a fault, they start at the two limits.
with recursive reserves as (
    -- Reserve that earns nothing would not have kept the unit from producing.
    select
        held.start_utc,
        held.resource as unit,
        quantity(sum(held.rt_mw)) as mw
    from reserve_intervals as held
    anti join reserve_interval_prices as prices
        on
            prices.market = 'rt' and held.start_utc = prices.start_utc
            and held.product = prices.product and held.zone = prices.zone and prices.price = 0
    where held.product <> 'non_synchronized'
    group by held.start_utc, held.resource
),

called as (
    select
        told.*,
        row_number() over so_far as step,
        coalesce(lag(told.start_utc) over so_far < told.start_utc - interval 5 minute, true)
            as begins,
        lag(told.desired_mw) over so_far as last_desired_mw,
        if(begins, 0, coalesce(lag(told.actual_mw - told.desired_mw) over so_far, 0))
            as last_excess_mw,
        lag(told.restricted, 1, false) over so_far as was_restricted,
        coalesce(regulating.mw, 0) as regulation_mw,
        coalesce(reserves.mw, 0) + regulation_mw as reserve_mw,
        -- A price within a cent of the offer calls for no move.
        between_limits(
            told.desired_mw,
            offered_mw(offers.curve, prices.signal - 0.01),
            offered_mw(offers.curve, prices.signal + 0.01)
        ) as called_mw,
        if(
            told.restricted and prices.lmp <> prices.signal,
            offered_mw(offers.curve, prices.lmp), called_mw
        ) as best_mw
    from unit_intervals as told
    inner join run_prices as prices
        on told.start_utc = prices.start_utc and told.unit = prices.unit
    inner join run_offers as offers
        on offers.market = 'rt' and told.hour_utc = offers.start_utc and told.unit = offers.unit
    left join reserves on told.start_utc = reserves.start_utc and told.unit = reserves.unit
    left join regulating on told.start_utc = regulating.start_utc and told.unit = regulating.unit
    where told.online or told.absent or told.stood_down
    window so_far as (partition by told.unit order by told.start_utc)
),

ranged as (
    select
        called.*,
        -- An hourly instruction has the hour's ramp in its first interval.
        case
            when coalesce(called.instruction_minutes, 5) = 5 then 5
            when called.start_utc = called.hour_utc then 60
            else 0
        end as minutes,
        quantity(units.ramp_mw_per_min * minutes) as up_mw,
        quantity(coalesce(units.ramp_down_mw_per_min, units.ramp_mw_per_min) * minutes) as down_mw,
        called.step = 1 and called.start_utc = getvariable('day_start_utc')
        and midnight.online is not false as carried,
        if(carried, midnight.mw, if(minutes = 60, called.min_mw, 0)) as came_from_mw,
        case
            when yesterday.free_mw > 0 then yesterday.free_mw
            -- A unit that is held by hand would be at its award.
            when carried and called.scheduled and own.status = 'manual' then called.da_mw
            else came_from_mw
        end as first_mw,
        called.start_utc = getvariable('day_start_utc') and faults.recovering is true as recovering,
        yesterday.sound_mw as carried_sound_mw,
        yesterday.other_mw as carried_other_mw,
        called.stopping or called.instruction_minutes is null as steered,
        case
            when steered or called.absent then called.desired_mw
            when called.stood_down then called.min_mw
            else least(called.min_mw + called.regulation_mw, called.desired_mw)
        end as low_mw,
        if(
            steered or called.absent, called.desired_mw,
            greatest(called.max_mw - called.reserve_mw, called.desired_mw, low_mw)
        ) as high_mw
    from called
    inner join input_units as units on called.unit = units.unit
    left join midnight_states as midnight on midnight.market = 'rt' and called.unit = midnight.unit
    left join midnight_faults as faults on called.unit = faults.unit
    left join prior_path_ends as yesterday
        on called.start_utc = getvariable('day_start_utc') and called.unit = yesterday.unit
    left join upstream_schedules as own
        on own.market = 'rt' and called.start_utc = own.start_utc and called.unit = own.unit
),

-- A path may always move as far as the instruction did, unless the unit's own limits forced that.
moves as (
    select
        unit,
        step,
        start_utc,
        begins,
        desired_mw,
        called_mw,
        best_mw,
        came_from_mw,
        first_mw,
        coalesce(
            carried_sound_mw,
            if(recovering or restricted and not carried and minutes = 60, offered_min_mw, first_mw)
        ) as sound_first_mw,
        case
            when recovering then coalesce(carried_other_mw, offered_max_mw)
            when begins and not (restricted and carried)
                then coalesce(carried_other_mw, sound_first_mw)
            when begins then came_from_mw
            when restricted and not was_restricted then last_desired_mw
        end as other_first_mw,
        low_mw,
        high_mw,
        desired_mw - if(begins, came_from_mw, last_desired_mw) as move_mw,
        up_mw + greatest(least(last_excess_mw, 0), move_mw - up_mw) as free_up_mw,
        down_mw + greatest(-greatest(last_excess_mw, 0), -move_mw - down_mw) as free_down_mw,
        if(restricted or was_restricted or recovering, 0, move_mw) as sound_move_mw,
        up_mw + greatest(sound_move_mw - up_mw, 0) as sound_up_mw,
        down_mw + greatest(-sound_move_mw - down_mw, 0) as sound_down_mw,
        case
            when not restricted then low_mw
            when instruction_minutes is null then da_mw
            else offered_min_mw
        end as sound_low_mw,
        if(
            restricted and instruction_minutes is not null,
            greatest(offered_max_mw - reserve_mw, high_mw, sound_low_mw),
            greatest(high_mw, sound_low_mw)
        ) as sound_high_mw,
        up_mw is not null or down_mw is not null as has_ramp
    from ranged
),

walk as (
    select distinct
        unit,
        cast(0 as bigint) as step,
        quantity(null) as free_mw,
        quantity(null) as sound_mw,
        quantity(null) as other_mw
    from moves
    where
        has_ramp and (
            desired_mw <> between_limits(called_mw, low_mw, high_mw)
            or desired_mw <> between_limits(called_mw, sound_low_mw, sound_high_mw)
            or begins and (came_from_mw <> first_mw or came_from_mw <> sound_first_mw)
            or begins and came_from_mw <> other_first_mw or best_mw <> called_mw
        )
    union all
    select
        moves.unit,
        moves.step,
        ramped(
            moves.called_mw, if(moves.begins, moves.first_mw, walk.free_mw),
            moves.free_down_mw, moves.free_up_mw, moves.low_mw, moves.high_mw
        ) as free_mw,
        ramped(
            moves.called_mw, if(moves.begins, moves.sound_first_mw, walk.sound_mw),
            moves.sound_down_mw, moves.sound_up_mw, moves.sound_low_mw, moves.sound_high_mw
        ) as sound_mw,
        ramped(
            moves.best_mw, coalesce(moves.other_first_mw, walk.other_mw),
            moves.sound_down_mw, moves.sound_up_mw, moves.sound_low_mw, moves.sound_high_mw
        ) as other_mw
    from walk
    inner join moves on walk.unit = moves.unit and walk.step + 1 = moves.step
)

select
    moves.start_utc,
    moves.unit,
    moves.has_ramp,
    moves.desired_mw,
    coalesce(walk.free_mw, between_limits(moves.called_mw, moves.low_mw, moves.high_mw)) as free_mw,
    coalesce(
        walk.sound_mw, between_limits(moves.called_mw, moves.sound_low_mw, moves.sound_high_mw)
    ) as sound_mw,
    coalesce(
        walk.other_mw, between_limits(moves.best_mw, moves.sound_low_mw, moves.sound_high_mw)
    ) as other_mw
from moves
left join walk on moves.unit = walk.unit and moves.step = walk.step
