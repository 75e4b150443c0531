-- One row per hour and pnode: the day-ahead price that settles it.
-- An aggregate settles from its buses where they are known, and otherwise at its own price.
select
    start_utc,
    pnode,
    true as from_buses,
    energy,
    congestion,
    loss
from aggregate_da_prices
union all
select
    own.start_utc,
    own.pnode,
    false as from_buses,
    cast(own.energy as decimal(38, 20)) as energy,
    cast(own.congestion as decimal(38, 20)) as congestion,
    cast(own.loss as decimal(38, 20)) as loss
from da_prices as own
anti join aggregate_da_prices as weighted
    on own.start_utc = weighted.start_utc and own.pnode = weighted.pnode
