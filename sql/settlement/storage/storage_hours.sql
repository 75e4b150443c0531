-- One row per storage unit and hour: what it did, and what that earned, in $.
-- `due` figures are those of its instructions, and `made` figures those of its meter.
with held as (
    select
        start_utc,
        item as unit,
        min(pnode) as pnode,
        bool_or(by_interval) as by_interval,
        quantity(sum(rt_mwh)) as metered_mwh,
        -sum(da_energy + da_congestion + da_loss) as da_revenue,
        -sum(balancing_energy + balancing_congestion + balancing_loss) as made_revenue
    from positions
    where kind = 'generation' and item in (select storage.unit from input_storage as storage)
    group by start_utc, item
),

timed as (
    select
        told.*,
        storage.charge_efficiency as stores,
        storage.discharge_efficiency as gives,
        coalesce(held.by_interval, false) as by_interval,
        quantity(per(hourly.energy_x12 + hourly.congestion_x12 + hourly.loss_x12, 12)) as hour_lmp,
        coalesce(quantity(fine.energy + fine.congestion + fine.loss), hour_lmp) as lmp,
        quantity(da.energy + da.congestion + da.loss) as da_lmp,
        metered.mw as metered_mw
    from storage_intervals as told
    inner join input_storage as storage on told.unit = storage.unit
    left join held on told.hour_utc = held.start_utc and told.unit = held.unit
    left join hourly_prices as hourly
        on told.hour_utc = hourly.start_utc and coalesce(held.pnode, storage.bus) = hourly.pnode
    left join rt_prices as fine
        on told.start_utc = fine.start_utc and hourly.pnode = fine.pnode and fine.minutes = 5
    left join node_da_prices as da
        on told.hour_utc = da.start_utc and coalesce(held.pnode, storage.bus) = da.pnode
    left join interval_meters as metered
        on
            told.start_utc = metered.start_utc and told.unit = metered.unit
            and hourly.pnode = metered.pnode
),

hourly as (
    select
        hour_utc,
        unit,
        stores,
        gives,
        min(da_mw) as da_mw,
        mean_mw(desired_mw) as desired_mwh,
        bool_or(desired_mw <> da_mw) as moved,
        bool_and(is_own) as is_own,
        min(da_lmp) as da_lmp,
        max(abs(lmp)) as top_lmp,
        quantity(per(sum(lost_mw), 12)) as lost_mwh,
        quantity(per(sum(abs(desired_mw)), 12)) as gross_mwh,
        quantity(per(sum(regulation_mw), 12)) as regulation_mwh,
        quantity(per(sum(abs(metered_mw - desired_mw)), 12)) as astray_mwh,
        quantity(per(sum(greatest(desired_mw, 0)), 12)) as due_discharge_mwh,
        quantity(per(sum(stored_mw(desired_mw, stores, gives)), 12)) as due_stored_mwh,
        if(
            bool_or(by_interval),
            exact(per(sum(wide(desired_mw - da_mw) * lmp), 12)),
            exact(wide(desired_mwh - min(da_mw)) * min(hour_lmp))
        ) as due_revenue
    from timed
    group by hour_utc, unit, stores, gives
)

select
    hourly.hour_utc as start_utc,
    hourly.unit,
    hourly.da_mw,
    hourly.moved,
    hourly.da_lmp,
    hourly.top_lmp,
    hourly.lost_mwh,
    coalesce(held.metered_mwh, 0) as made_mwh,
    -- Neither the regulation signal nor a meter's last decimal is a deviation.
    hourly.lost_mwh = 0 and not hourly.is_own
    and exact(greatest(abs(made_mwh - hourly.desired_mwh), hourly.astray_mwh))
    - exact(hourly.regulation_mwh)
    <= exact(wide(hourly.gross_mwh) * getvariable('following_tolerance')) + 0.01 as follows,
    exact(coalesce(held.da_revenue, 0)) as da_revenue,
    exact(coalesce(hourly.due_revenue, 0)) as due_revenue,
    exact(coalesce(held.made_revenue, 0)) as made_revenue,
    stored_mw(hourly.da_mw, hourly.stores, hourly.gives) as da_stored_mwh,
    hourly.due_stored_mwh,
    quantity(
        hourly.due_stored_mwh + stored_mw(made_mwh, hourly.stores, hourly.gives)
        - stored_mw(hourly.desired_mwh, hourly.stores, hourly.gives)
    ) as made_stored_mwh,
    hourly.due_discharge_mwh,
    quantity(hourly.due_discharge_mwh + greatest(made_mwh, 0) - greatest(hourly.desired_mwh, 0))
        as made_discharge_mwh
from hourly
left join held on hourly.hour_utc = held.start_utc and hourly.unit = held.unit
