-- One row per hour, aggregate and bus with a share in either market.
select
    coalesce(da.start_utc, rt.start_utc) as start_utc,
    coalesce(da.aggregate, rt.aggregate) as aggregate,
    'residual' as kind,
    coalesce(da.bus, rt.bus) as bus,
    coalesce(da.factor, 0) as da_factor,
    coalesce(rt.factor, 0) as rt_factor,
    coalesce(da.basis, 'none') as da_basis,
    coalesce(rt.basis, 'none') as rt_basis
from aggregate_da_factors as da
full join aggregate_rt_factors as rt
    on da.start_utc = rt.start_utc and da.aggregate = rt.aggregate and da.bus = rt.bus
where da.factor <> 0 or rt.factor <> 0
union all
select
    hours.start_utc,
    fixed.aggregate,
    'fixed' as kind,
    fixed.bus,
    fixed.weight as da_factor,
    fixed.weight as rt_factor,
    'fixed weight' as da_basis,
    'fixed weight' as rt_basis
from fixed_weights as fixed
cross join hours
where fixed.weight <> 0
