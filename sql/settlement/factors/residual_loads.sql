-- One row per hour of the operating day, residual aggregate and bus.
select
    start_utc,
    aggregate,
    bus,
    bus_mwh,
    nodal_mwh,
    residual_mwh,
    basis
from residuals
where today
