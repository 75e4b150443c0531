-- One row per residual aggregate and bus: the shares to use when there is no history.
with weighed as (
    select
        aggregate,
        bus,
        coalesce(max(base_load_mw) over (partition by aggregate), 0) > 0 as has_base,
        if(has_base, greatest(coalesce(base_load_mw, 0), 0), 1) as weight
    from residual_buses
)

select
    weighed.aggregate,
    weighed.bus,
    computed_factor(weighed.weight, sum(weighed.weight) over (partition by weighed.aggregate))
        as factor,
    if(weighed.has_base, 'base-case load', 'equal shares') as basis
from weighed
-- Equal shares are a worse guide than the aggregate's own published price.
anti join input_prices_da as own on weighed.aggregate = own.pnode and not weighed.has_base
