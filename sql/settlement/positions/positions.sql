-- One row per hour and position, with its amounts in dollars.
select
    start_utc,
    account,
    kind,
    item,
    pnode,
    charge,
    direction,
    da_mw,
    rt_mwh,
    by_interval,
    da_energy,
    da_congestion,
    da_loss,
    per(balancing_energy_x12, 12) as balancing_energy,
    per(balancing_congestion_x12, 12) as balancing_congestion,
    per(balancing_loss_x12, 12) as balancing_loss
from position_amounts
