-- One row per account and constraint, over the day-ahead hours in which its virtual bids loaded a
-- constraint that pays its FTRs for more MW than that, and that was worth less in real time.
with binding as (
    select
        start_utc,
        constraint_name,
        any_value(topology) filter (where market = 'da') as topology,
        any_value(limit_mw) filter (where market = 'da') as limit_mw,
        any_value(reference_factor) filter (where market = 'da') as reference_factor,
        any_value(operating_day) as operating_day,
        sum(if(market = 'da', shadow_price, -shadow_price / 12)) as premium
    from (
        select * replace (date_trunc('hour', start_utc) as start_utc) from binding_constraints
    ) as by_hour
    group by start_utc, constraint_name
    having premium > 0
),

injections as (
    select
        start_utc,
        account,
        pnode,
        -direction * da_mw as virtual_mw,
        0 as ftr_mw
    from positions
    where kind in ('inc', 'dec', 'utc')
    union all
    select
        start_utc,
        account,
        unnest([source, sink]) as pnode,
        0 as virtual_mw,
        unnest([mw, -mw]) as ftr_mw
    from ftr_targets
    where type = 'obligation' or target != 0
),

holders as (
    select
        start_utc,
        account
    from injections
    group by start_utc, account
    having bool_or(virtual_mw != 0) and bool_or(ftr_mw != 0)
),

at_buses as (
    select
        injections.start_utc,
        injections.account,
        coalesce(parts.bus, injections.pnode) as bus,
        sum(injections.virtual_mw::double * coalesce(parts.da_factor, 1)) as virtual_mw,
        sum(injections.ftr_mw::double * coalesce(parts.da_factor, 1)) as ftr_mw
    from injections
    inner join holders
        on injections.start_utc = holders.start_utc and injections.account = holders.account
    left join aggregate_buses as parts
        on injections.start_utc = parts.start_utc and injections.pnode = parts.aggregate
    group by all
),

flows as (
    select
        at_buses.account,
        binding.constraint_name,
        binding.start_utc,
        binding.premium,
        binding.limit_mw,
        sum(at_buses.virtual_mw * (factors.factor - binding.reference_factor)) as virtual_flow_mw,
        sum(at_buses.ftr_mw * (factors.factor - binding.reference_factor)) as ftr_flow_mw
    from at_buses
    inner join binding on at_buses.start_utc = binding.start_utc
    inner join shift_factors as factors
        on
            binding.operating_day = factors.operating_day
            and factors.market = 'da'
            and binding.topology = factors.topology
            and binding.constraint_name = factors.constraint_name
            and at_buses.bus = factors.bus
    group by all
)

select
    account,
    constraint_name as subject,
    min(start_utc) as first_utc,
    count(*) as hours,
    sum(ftr_flow_mw * premium)::decimal(18, 2) as amount,
    format(
        'Its virtual bids put up to {:,.1f} MW on the constraint, and its FTRs {:,.1f} MW.',
        max(virtual_flow_mw), max(ftr_flow_mw)
    ) as seen
from flows
where virtual_flow_mw >= greatest(0.1, 0.01 * limit_mw) and ftr_flow_mw > virtual_flow_mw
group by account, constraint_name
