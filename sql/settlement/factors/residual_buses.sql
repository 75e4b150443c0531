-- One row per residual aggregate and bus of its zone that is in service on the operating day.
select
    aggregates.aggregate,
    buses.bus,
    buses.base_load_mw
from input_aggregates as aggregates
inner join input_buses as buses on aggregates.zone = buses.zone
where
    aggregates.kind = 'residual'
    and coalesce(buses.first_day <= getvariable('operating_day'), true)
    and coalesce(buses.last_day >= getvariable('operating_day'), true)
