-- Lines 2370 and 2375 for storage. One row per unit: its day, netted as a whole, in $.
-- Energy that it gains or loses counts at what it costs to store in the day's cheapest hour.
with services as (
    select
        resource as unit,
        exact(da_credit) as da_credit,
        exact(balancing_credit) as rt_credit
    from reserve_credits
    union all
    select
        resource as unit,
        exact(0) as da_credit,
        exact(greatest(capability_credit + performance_credit - coalesce(offer_cost, 0), 0))
            as rt_credit
    from regulation_credits
),

service_days as (
    select
        unit,
        exact(sum(da_credit)) as da_credit,
        exact(sum(rt_credit)) as rt_credit
    from services
    group by unit
),

-- Idling was open to the market only if the day ends where it began.
cleared as (
    select
        unit,
        abs(arg_max(stored_mwh, start_utc) - arg_min(opening_mwh, start_utc)) < 0.001 as returns
    from upstream_storage_schedules
    where market = 'da'
    group by unit
),

days as (
    select
        hourly.unit,
        storage.account,
        min(hourly.start_utc) filter (where hourly.da_mw <> 0) as awarded_utc,
        min(hourly.start_utc) filter (where hourly.moved) as moved_utc,
        computed_price(divide(greatest(min(hourly.da_lmp), 0), storage.charge_efficiency))
            as energy_value,
        computed_price(divide(
            coalesce(max(hourly.top_lmp), 0) + storage.cost, storage.charge_efficiency
        )) as top_value,
        exact(sum(hourly.da_revenue)) as da_revenue,
        exact(sum(hourly.due_revenue)) as due_revenue,
        exact(sum(hourly.made_revenue)) as made_revenue,
        exact(wide(sum(greatest(hourly.da_mw, 0))) * storage.cost) as da_cost,
        exact(wide(sum(hourly.due_discharge_mwh)) * storage.cost) - da_cost as due_cost,
        exact(wide(sum(hourly.made_discharge_mwh)) * storage.cost) - da_cost as made_cost,
        quantity(sum(hourly.da_stored_mwh)) as da_stored_mwh,
        quantity(sum(hourly.due_stored_mwh - hourly.da_stored_mwh)) as due_stored_mwh,
        quantity(sum(hourly.made_stored_mwh - hourly.da_stored_mwh)) as made_stored_mwh
    from storage_hours as hourly
    inner join input_storage as storage on hourly.unit = storage.unit
    group by hourly.unit, storage.account, storage.charge_efficiency, storage.cost
),

netted as (
    select
        days.*,
        doubts.own_mwh,
        coalesce(service_days.da_credit, 0) as da_services,
        coalesce(service_days.rt_credit, 0) as rt_services,
        exact(wide(doubts.own_mwh) * (days.top_value + days.energy_value)) as own_part,
        days.da_revenue + da_services - days.da_cost
        + exact(wide(days.da_stored_mwh) * days.energy_value) as da_net,
        days.due_revenue + rt_services - days.due_cost
        + exact(wide(days.due_stored_mwh) * days.energy_value) as due_net,
        days.made_revenue + rt_services - days.made_cost
        + exact(wide(days.made_stored_mwh) * days.energy_value) as made_net,
        greatest(due_net, made_net) + own_part as rt_net,
        cleared.returns and self_scheduled.unit is null as market_scheduled,
        -- A self-schedule that was never awarded is no instruction.
        days.moved_utc is not null and (self_scheduled.unit is null or cleared.unit is not null)
            as instructed
    from days
    inner join storage_doubts as doubts on days.unit = doubts.unit
    left join service_days on days.unit = service_days.unit
    left join cleared on days.unit = cleared.unit
    left join self_scheduled_storage as self_scheduled on days.unit = self_scheduled.unit
)

select
    * exclude (top_value, rt_net, market_scheduled, instructed),
    cents(if(market_scheduled, greatest(-da_net - greatest(rt_net, 0), 0), 0)) as da_make_whole,
    cents(if(instructed, greatest(-rt_net, 0), 0)) as rt_make_whole
from netted
