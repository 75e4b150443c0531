-- One row for each interval and branch that joins two zones: its state-estimated flow.
select
    flows.operating_day,
    flows.start_utc,
    flows.branch,
    from_buses.zone as from_zone,
    to_buses.zone as to_zone,
    flows.from_mw,
    flows.to_mw
from estimated_flows as flows
inner join input_branches as branches
    on flows.operating_day = branches.operating_day and flows.branch = branches.branch
inner join input_buses as from_buses
    on branches.operating_day = from_buses.operating_day and branches.from_bus = from_buses.bus
inner join input_buses as to_buses
    on branches.operating_day = to_buses.operating_day and branches.to_bus = to_buses.bus
where from_buses.zone <> to_buses.zone
