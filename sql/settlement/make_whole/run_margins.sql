-- One row per unit and hour of a run: its real-time costs, and what its own conduct and the
-- operator's were worth. Each interval's amounts are rates in $ an hour, so the hour is their mean.
with faulted as (
    select unit from unit_intervals
    where restricted
    union
    select unit from midnight_faults
),

valued as (
    select
        told.hour_utc,
        told.unit,
        told.desired_mw,
        told.online,
        told.restricted,
        made.hour_mwh,
        made.running,
        made.follows,
        prices.hour_lmp,
        greatest(made.mw, 0) as made_mw,
        coalesce(paths.free_mw, told.desired_mw) as free_mw,
        -- Of the paths that it may have had, the most profitable, so that no doubt pays it.
        if(
            paths.sound_mw <> paths.other_mw,
            between_limits(
                offered_mw(offers.costed_curve, prices.lmp),
                least(paths.sound_mw, paths.other_mw), greatest(paths.sound_mw, paths.other_mw)
            ),
            coalesce(paths.sound_mw, told.desired_mw)
        ) as due_mw,
        if(made.running, offer_price(offers.costed_curve, made_mw), null) as offer_price,
        offer_cost(offers.costed_curve, told.desired_mw) as due_cost,
        -- Output beyond the tolerance is at the unit's own cost.
        least(
            if(told.online, offer_cost(offers.costed_curve, made_mw), 0),
            if(made.follows or made_mw < told.desired_mw, null, due_cost)
        ) as offer_cost,

        -- What it would have gained by making its instruction,
        offer_cost - due_cost
        + exact(wide(told.desired_mw) * prices.lmp - wide(made.mw) * prices.billed_lmp)
        - if(told.online and not made.running, units.no_load_cost, 0) as lost_by_straying,
        -- and by being as available as it offered to be.
        margin(offers.costed_curve, prices.lmp, free_mw, due_mw)
        - if(told.absent, units.no_load_cost, 0) as soundly,
        if(told.absent and not told.scheduled, greatest(soundly, 0), soundly) as lost_by_failing,

        -- The part of its award that it bought back through its own doing.
        greatest(
            if(
                told.absent or told.online and not made.running, told.da_mw,
                least(told.da_mw, told.desired_mw + greatest(due_mw - free_mw, 0))
            ) - made_mw,
            0
        ) as short_mw,
        exact(
            wide(short_mw) * (prices.lmp - coalesce(prices.da_lmp, 0))
            + wide(made_mw - made.mw) * prices.billed_lmp
        ) as buyback,

        -- Each direction is valued on the terms that pay less.
        case
            -- A daily energy limit holds a unit back, and what it saves now it makes later.
            when units.max_daily_mwh is not null or prices.plain_lmp is null then 0
            when free_mw < told.desired_mw
                then margin(offers.costed_curve, prices.lmp, told.desired_mw, free_mw)
            else
                margin(offers.curve, prices.plain_lmp, told.desired_mw, free_mw)
                - if(told.stood_down, units.no_load_cost, 0)
        end as forgone,
        -- What the day-ahead schedule had already passed up is no loss of real time's.
        if(
            forgone > 0 and told.scheduled,
            greatest(margin(offers.curve, prices.da_lmp, told.da_mw, free_mw), 0), 0
        ) as passed_up,
        -- A hold of as many MW may have cost less where it would have been without its fault.
        between_limits(
            due_mw + told.desired_mw - free_mw,
            least(told.offered_min_mw, due_mw), greatest(told.offered_max_mw, due_mw)
        ) as held_mw,
        if(
            told.online and faulted.unit is not null and due_mw <> free_mw,
            greatest(
                margin(offers.costed_curve, prices.lmp, told.desired_mw, held_mw) - soundly, 0
            ),
            0
        ) as dearer_hold,
        if(made.follows, forgone - least(passed_up, greatest(forgone, 0)), least(forgone, 0))
        -- Its fault may have hidden a loss that a hold spared it.
        - margin(offers.costed_curve, prices.lmp, coalesce(paths.sound_mw, due_mw), due_mw)
        - dearer_hold as forgone_profit
    from unit_intervals as told
    inner join unit_outputs as made on told.start_utc = made.start_utc and told.unit = made.unit
    inner join run_prices as prices
        on told.start_utc = prices.start_utc and told.unit = prices.unit
    inner join run_offers as offers
        on offers.market = 'rt' and told.hour_utc = offers.start_utc and told.unit = offers.unit
    inner join input_units as units on told.unit = units.unit
    left join faulted on told.unit = faulted.unit
    left join paths on told.start_utc = paths.start_utc and told.unit = paths.unit
)

select
    hour_utc as start_utc,
    unit,
    min(hour_mwh) as mwh,
    mean_mw(desired_mw) as desired_mwh,
    cast(5 * count(*) filter (where running) as integer) as online_minutes,
    bool_and(follows) as follows,
    bool_or(restricted) as restricted,
    min(hour_lmp) as lmp,
    max(offer_price) as offer_price,
    per(sum(offer_cost), 12) as offer_cost,
    per(coalesce(sum(lost_by_straying), 0), 12) as lost_by_straying,
    per(coalesce(sum(lost_by_failing + dearer_hold), 0), 12) as lost_by_failing,
    per(greatest(sum(buyback), 0), 12) as own_buyback,
    per(sum(forgone_profit), 12) as forgone_profit
from valued
group by hour_utc, unit
