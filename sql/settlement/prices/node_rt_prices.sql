-- One row per hour and pnode with a position: twelve times the real-time prices that settle it.
select
    start_utc,
    pnode,
    true as from_buses,
    energy_x12,
    congestion_x12,
    loss_x12,
    buyback_energy_x12,
    buyback_congestion_x12,
    buyback_loss_x12
from aggregate_rt_prices
union all
select
    own.start_utc,
    own.pnode,
    false as from_buses,
    cast(own.energy_x12 as decimal(38, 20)) as energy_x12,
    cast(own.congestion_x12 as decimal(38, 20)) as congestion_x12,
    cast(own.loss_x12 as decimal(38, 20)) as loss_x12,
    cast(own.energy_x12 as decimal(38, 20)) as buyback_energy_x12,
    cast(own.congestion_x12 as decimal(38, 20)) as buyback_congestion_x12,
    cast(own.loss_x12 as decimal(38, 20)) as buyback_loss_x12
from hourly_prices as own
semi join position_hours as held on own.start_utc = held.start_utc and own.pnode = held.pnode
anti join aggregate_rt_prices as weighted
    on own.start_utc = weighted.start_utc and own.pnode = weighted.pnode
