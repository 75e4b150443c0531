-- One row per hour and pnode with a position or an FTR: the prices behind its amounts.
with needed as (
    select
        start_utc,
        pnode
    from position_hours
    union
    select
        hours.start_utc,
        ends.pnode
    from ftr_pnodes as ends
    cross join hours
)

select
    needed.start_utc,
    needed.pnode,
    da.energy as da_energy,
    da.congestion as da_congestion,
    da.loss as da_loss,
    per(rt.energy_x12, 12) as rt_energy,
    per(rt.congestion_x12, 12) as rt_congestion,
    per(rt.loss_x12, 12) as rt_loss,
    per(rt.buyback_energy_x12, 12) as buyback_energy,
    per(rt.buyback_congestion_x12, 12) as buyback_congestion,
    per(rt.buyback_loss_x12, 12) as buyback_loss,
    coalesce(da.from_buses, false) as da_from_buses,
    coalesce(rt.from_buses, false) as rt_from_buses
from needed
left join node_da_prices as da on needed.start_utc = da.start_utc and needed.pnode = da.pnode
left join node_rt_prices as rt on needed.start_utc = rt.start_utc and needed.pnode = rt.pnode
