-- Lines 2240, 2241, 2360 to 2362, 2370 and 2375. One row per hour, account, line and pool.
-- Rounding the running total over pools rounds the account's line once.
with by_pool as (
    select
        start_utc,
        account,
        line_item,
        pool,
        sum(amount) as own,
        sum(sum(amount)) over (partition by start_utc, account, line_item order by pool) as through
    from credits
    group by start_utc, account, line_item, pool
)

select
    start_utc,
    account,
    line_item,
    pool,
    cents(cents_of_parts(through) - cents_of_parts(through - own)) as amount
from by_pool
