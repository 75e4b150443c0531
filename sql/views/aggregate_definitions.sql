-- One row per hour, aggregate and bus: its share in each market, and where that came from.
select
    operating_day,
    start_utc,
    aggregate,
    kind,
    bus,
    da_factor,
    rt_factor,
    da_basis,
    rt_basis
from aggregate_buses
