-- One row for each real-time binding constraint in an interval that has a state estimate: its
-- estimated flow. A lost branch's flow is rerouted by the constraint's own shift factors.
with binding as (
    select
        operating_day,
        start_utc,
        constraint_name,
        kind,
        facility,
        contingency,
        topology,
        limit_mw,
        flow_mw,
        case direction when 'forward' then 1 else -1 end as sense
    from binding_constraints
    where market = 'rt' and kind in ('thermal', 'contingency', 'interface')
),

monitored as (
    select
        binding.operating_day,
        binding.start_utc,
        binding.constraint_name,
        coalesce(interfaces.branch, binding.facility) as branch,
        binding.sense * coalesce(interfaces.weight, 1) as weight
    from binding
    left join input_interfaces as interfaces
        on
            binding.operating_day = interfaces.operating_day
            and binding.facility = interfaces.interface
),

rerouted as (
    select
        binding.operating_day,
        binding.start_utc,
        binding.constraint_name,
        branches.branch,
        sum(case factors.bus when branches.from_bus then 1 else -1 end * factors.factor) as weight
    from binding
    left join input_contingencies as listed
        on binding.operating_day = listed.operating_day and binding.contingency = listed.contingency
    inner join input_branches as branches
        on
            binding.operating_day = branches.operating_day
            and branches.branch = coalesce(listed.branch, binding.contingency)
    inner join shift_factors as factors
        on
            binding.operating_day = factors.operating_day
            and binding.topology = factors.topology
            and binding.constraint_name = factors.constraint_name
            and factors.market = 'rt'
            and factors.bus in (branches.from_bus, branches.to_bus)
    group by all
),

parts as (
    select * from monitored
    union all
    select * from rerouted
)

select
    binding.operating_day,
    binding.start_utc,
    binding.constraint_name,
    binding.limit_mw,
    binding.flow_mw as dispatch_flow_mw,
    round(sum(parts.weight * (flows.from_mw - flows.to_mw) / 2), 3) as estimated_flow_mw
from binding
inner join parts
    on binding.start_utc = parts.start_utc and binding.constraint_name = parts.constraint_name
inner join estimated_flows as flows
    on parts.start_utc = flows.start_utc and parts.branch = flows.branch
group by all
