-- One row per hour, residual aggregate and bus: the bus's load less the nodal load placed on it.
-- A negative residual counts as zero.
select
    loads.start_utc,
    calendar.day,
    calendar.today,
    members.aggregate,
    members.bus,
    loads.mwh as bus_mwh,
    coalesce(nodal.mwh, 0) as nodal_mwh,
    greatest(loads.mwh - coalesce(nodal.mwh, 0), 0) as residual_mwh,
    loads.basis
from residual_buses as members
inner join hourly_bus_loads as loads on members.bus = loads.bus
inner join calendar on loads.start_utc = calendar.start_utc
left join nodal_loads as nodal on loads.start_utc = nodal.start_utc and loads.bus = nodal.bus
