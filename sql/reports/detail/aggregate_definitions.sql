-- One row per hour, aggregate and bus.
select
    start_utc,
    aggregate,
    kind,
    bus,
    da_factor,
    rt_factor,
    da_basis,
    rt_basis
from aggregate_definitions
order by start_utc, aggregate, bus
