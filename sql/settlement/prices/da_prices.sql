-- One row per hour and pnode: the day-ahead price. A supplied price replaces a cleared one.
select
    start_utc,
    pnode,
    -- A published total can miss the sum of its parts. The total wins.
    quantity(coalesce(lmp - congestion - loss, energy)) as energy,
    congestion,
    loss
from input_prices_da
union all
select
    cleared.start_utc,
    cleared.pnode,
    cleared.energy,
    cleared.congestion,
    cleared.loss
from upstream_da_lmps as cleared
anti join input_prices_da as supplied
    on cleared.start_utc = supplied.start_utc and cleared.pnode = supplied.pnode
