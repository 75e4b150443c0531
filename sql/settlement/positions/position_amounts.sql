-- One row per hour and position: its exact amounts. Balancing amounts stay twelve times their
-- size, so that the division by twelve happens once, when the line is rounded.
--   day-ahead:  day-ahead MW x day-ahead price
--   balancing:  real-time MW x real-time price - day-ahead MW x buyback price
-- The buyback price is the real-time price, except at a residual aggregate.
with by_interval as (
    select
        hour_utc,
        account,
        kind,
        item,
        pnode,
        charge,
        direction,
        sum(wide(direction * mw) * energy) as energy_x12,
        sum(wide(direction * mw) * congestion) as congestion_x12,
        sum(wide(direction * mw) * loss) as loss_x12
    from position_intervals
    group by hour_utc, account, kind, item, pnode, charge, direction
),

signed as (
    select
        *,
        wide(direction * da_mw) as da_net,
        wide(direction * rt_mwh) as rt_net
    from position_hours
)

select
    held.start_utc,
    held.account,
    held.kind,
    held.item,
    held.pnode,
    held.charge,
    held.direction,
    held.da_mw,
    held.rt_mwh,
    held.by_interval,
    held.da_net * coalesce(da.energy, 0) as da_energy,
    held.da_net * coalesce(da.congestion, 0) as da_congestion,
    held.da_net * coalesce(da.loss, 0) as da_loss,
    coalesce(parts.energy_x12, held.rt_net * rt.energy_x12)
    - held.da_net * rt.buyback_energy_x12 as balancing_energy_x12,
    coalesce(parts.congestion_x12, held.rt_net * rt.congestion_x12)
    - held.da_net * rt.buyback_congestion_x12 as balancing_congestion_x12,
    coalesce(parts.loss_x12, held.rt_net * rt.loss_x12)
    - held.da_net * rt.buyback_loss_x12 as balancing_loss_x12
from signed as held
-- `refusals` has already stopped a day with a quantity that lacks its price.
left join node_da_prices as da on held.start_utc = da.start_utc and held.pnode = da.pnode
left join node_rt_prices as rt on held.start_utc = rt.start_utc and held.pnode = rt.pnode
left join by_interval as parts
    on
        held.start_utc = parts.hour_utc and held.account = parts.account
        and held.kind = parts.kind and held.item = parts.item and held.pnode = parts.pnode
        and held.charge = parts.charge and held.direction = parts.direction
