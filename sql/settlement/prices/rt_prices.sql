-- One row per pnode and hour or five-minute interval: the real-time price.
-- A supplied price replaces the workspace's own for the time that it covers.
with corrected as (
    select
        spans.interval_utc,
        supplied.pnode
    from input_prices_rt as supplied
    inner join spans on supplied.start_utc = spans.start_utc and supplied.minutes = spans.minutes
    where getvariable('priced')
)

select
    start_utc,
    minutes,
    pnode,
    -- A published total can miss the sum of its parts. The total wins.
    quantity(coalesce(lmp - congestion - loss, energy)) as energy,
    congestion,
    loss
from input_prices_rt
union all
select
    priced.start_utc,
    5 as minutes,
    priced.pnode,
    priced.energy,
    priced.congestion,
    priced.loss
from upstream_rt_lmps as priced
anti join corrected on priced.start_utc = corrected.interval_utc and priced.pnode = corrected.pnode
