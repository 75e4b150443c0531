-- One row per market, unit and hour of a run: revenue less cost, and that net judged in two ways.
--   as made:  with only the costs that it incurred, and without its own buy-back
--   as due:   had it followed every instruction, and been as available as it offered to be
-- An idle hour whose reserve lost money counts as a run of its own.
with earned as (
    select
        start_utc,
        item as unit,
        -sum(per(da_energy + da_congestion + da_loss, 1)) as da,
        -sum(balancing_energy + balancing_congestion + balancing_loss) as balancing
    from positions
    where kind = 'generation'
    group by start_utc, item
),

services as (
    select
        start_utc,
        resource,
        exact(da_credit) as da_credit,
        exact(balancing_credit) as balancing_credit
    from reserve_credits
    union all
    select
        start_utc,
        resource,
        exact(0) as da_credit,
        exact(capability_credit + performance_credit - offer_cost) as balancing_credit
    from regulation_credits
),

reserves as (
    select
        start_utc,
        resource as unit,
        sum(da_credit) as da,
        sum(balancing_credit) as balancing
    from services
    group by start_utc, resource
),

-- A day-ahead start was made if real time began a run for it, and at no more than that one's cost.
day_ahead_starts as (
    select
        planned.unit,
        planned.start_utc,
        planned.startup_cost as due_cost,
        if(
            begun.made and row_number() over (
                partition by begun.unit, begun.start_utc order by planned.start_utc
            ) = 1,
            least(planned.startup_cost, begun.startup_cost), 0
        ) as made_cost
    from starts as planned
    inner join starts as begun
        on
            begun.timeline = 'undisturbed' and planned.unit = begun.unit
            and planned.start_utc >= begun.start_utc and planned.start_utc < begun.end_utc
    where planned.timeline = 'da'
),

start_costs as (
    select
        unit,
        time_bucket(interval 1 hour, start_utc, getvariable('day_start_utc')) as hour_utc,
        sum(if(timeline = 'rt', startup_cost, 0)) as due_cost,
        sum(if(timeline = 'rt' and made, startup_cost, 0)) as made_cost,
        -- A unit that is stood down saves a start, or needs one more.
        sum(if(timeline = 'rt', startup_cost, -startup_cost)) as extra_cost
    from starts
    where timeline <> 'da'
    group by all
),

hourly as (
    select
        offers.market,
        ran.start_utc,
        ran.unit,
        units.account,
        ran.run_utc,
        ran.own_run_utc,
        ran.segment,
        ran.economic,
        ran.offered_economic,
        offers.offer_capped,
        margins.online_minutes,
        divide(wide(units.no_load_cost) * margins.online_minutes, 60) as no_load_cost,
        units.no_load_cost as hourly_no_load_cost,
        margins, -- noqa: RF02
        awards.da_mw,
        prices.da_lmp,
        offer_price(offers.costed_curve, awards.da_mw) as da_offer_price,
        offer_cost(offers.costed_curve, awards.da_mw) as da_offer_cost,
        coalesce(earned.da, 0) as da_energy,
        coalesce(earned.balancing, 0) as balancing_energy,
        coalesce(reserves.da, 0) as da_reserve,
        coalesce(reserves.balancing, 0) as balancing_reserve,
        coalesce(if(offers.market = 'da', ahead.made_cost, start_costs.made_cost), 0) as made_cost,
        coalesce(if(offers.market = 'da', ahead.due_cost, start_costs.due_cost), 0) as due_cost,
        coalesce(start_costs.extra_cost, 0) as extra_cost,
        -- The first segment of a run bears its whole start cost, in equal parts.
        cast(
            ran.economic and ran.segment = min(ran.segment) over (
                partition by offers.market, ran.unit, ran.own_run_utc
            ) as integer
        ) as bears_start
    from run_hours as ran
    -- `bill_warnings` names a unit that has no row here, for want of an offer or a meter.
    inner join run_offers as offers on ran.start_utc = offers.start_utc and ran.unit = offers.unit
    inner join run_margins as margins
        on ran.start_utc = margins.start_utc and ran.unit = margins.unit
    inner join input_units as units on ran.unit = units.unit
    inner join unit_intervals as awards
        on ran.start_utc = awards.start_utc and ran.unit = awards.unit
    inner join run_prices as prices on ran.start_utc = prices.start_utc and ran.unit = prices.unit
    left join earned on ran.start_utc = earned.start_utc and ran.unit = earned.unit
    left join reserves on ran.start_utc = reserves.start_utc and ran.unit = reserves.unit
    left join day_ahead_starts as ahead
        on ran.start_utc = ahead.start_utc and ran.unit = ahead.unit
    left join start_costs on ran.start_utc = start_costs.hour_utc and ran.unit = start_costs.unit
),

amortised as (
    select
        *,
        greatest(sum(bears_start) over run, 1) as bearers,
        per(sum(made_cost) over run * bears_start, bearers) as startup_cost,
        per(sum(due_cost) over run * bears_start, bearers) - startup_cost as unmade_start
    from hourly
    window run as (partition by market, unit, own_run_utc)
)

select
    market,
    start_utc,
    unit,
    account,
    min(start_utc) over (partition by unit) as run_utc,
    1 as segment,
    economic,
    offer_capped,
    online_minutes,
    da_mw as mwh,
    da_mw as desired_mwh,
    true as follows,
    da_lmp as lmp,
    da_offer_price as offer_price,
    da_energy as lmp_credit,
    da_reserve as reserve_credit,
    da_offer_cost as offer_cost,
    startup_cost,
    no_load_cost,
    lmp_credit + reserve_credit - offer_cost - startup_cost - no_load_cost as net,
    net + per(greatest(offer_cost - lmp_credit, 0) * (60 - online_minutes), 60) as net_as_made,
    net + no_load_cost - hourly_no_load_cost - unmade_start as net_as_due,
    exact(0) as forgone_profit
from amortised
where market = 'da' and economic
union all
select
    market,
    start_utc,
    unit,
    account,
    run_utc,
    segment,
    economic,
    offer_capped,
    online_minutes,
    margins.mwh,
    margins.desired_mwh,
    margins.follows,
    margins.lmp,
    coalesce(margins.offer_price, 0) as offer_price,
    da_energy + balancing_energy as lmp_credit,
    da_reserve + balancing_reserve as reserve_credit,
    margins.offer_cost,
    startup_cost,
    no_load_cost,
    lmp_credit + reserve_credit - margins.offer_cost - startup_cost - no_load_cost as net,
    counted(
        net + margins.own_buyback + if(margins.restricted, greatest(-reserve_credit, 0), 0),
        economic, offered_economic
    ) as net_as_made,
    counted(
        net + margins.lost_by_straying + margins.lost_by_failing - unmade_start
        + if(margins.restricted, greatest(-balancing_reserve, 0), 0),
        economic, offered_economic
    ) as net_as_due,
    -- What it took by straying toward the price, it did not forgo.
    margins.forgone_profit + extra_cost
    - between_limits(-margins.lost_by_straying, 0, greatest(margins.forgone_profit, 0))
        as forgone_profit
from amortised
where market = 'rt'
union all
select
    'rt' as market,
    start_utc,
    unit,
    account,
    start_utc as run_utc,
    1 as segment,
    true as economic,
    false as offer_capped,
    0 as online_minutes,
    0 as mwh,
    0 as desired_mwh,
    true as follows,
    null as lmp,
    0 as offer_price,
    0 as lmp_credit,
    net as reserve_credit,
    0 as offer_cost,
    0 as startup_cost,
    0 as no_load_cost,
    net,
    net as net_as_made,
    net as net_as_due,
    0 as forgone_profit
from standby_losses
