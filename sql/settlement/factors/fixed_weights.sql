-- One row per fixed aggregate and bus. The weights are the same in both markets.
select
    aggregate,
    bus,
    weight
from input_aggregates
where kind = 'fixed' and bus is not null and weight is not null
