-- One row per market, period and transaction, load reduction or end of a DC line.
-- The case's rows count for a market that the workspace has not run. The exception is a measured
-- real-time reduction, which replaces the dispatched one.
with own as (
    select
        market,
        start_utc,
        kind,
        transaction as item,
        account,
        seller,
        sink as pnode,
        source,
        mw,
        false as self_scheduled
    from upstream_transaction_schedules
    union all
    select
        market,
        start_utc,
        'response' as kind,
        resource as item,
        account,
        null as seller,
        pnode,
        null as source,
        mw,
        self_scheduled
    from upstream_response_schedules
    union all
    select
        market,
        start_utc,
        'dc_line' as kind,
        line as item,
        coalesce(account, 'OPERATOR') as account,
        null as seller,
        unnest([from_bus, to_bus]) as pnode,
        null as source,
        unnest([from_mw, -to_mw]) as mw,
        false as self_scheduled
    from upstream_dc_line_schedules
),

supplied as (
    select
        market,
        start_utc,
        60 as minutes,
        kind,
        transaction as item,
        account,
        seller,
        sink as pnode,
        source,
        mw,
        false as self_scheduled
    from input_transactions
    where start_utc < getvariable('day_end_utc')
    union all
    select
        market,
        start_utc,
        minutes,
        'response' as kind,
        resource as item,
        account,
        null as seller,
        pnode,
        null as source,
        mw,
        self_scheduled
    from input_reductions
    where start_utc >= getvariable('day_start_utc')
)

select
    *,
    if(market = 'da', 60, 5) as minutes,
    2 as preference
from own
union all by name
select
    *,
    1 as preference
from supplied
where
    if(market = 'da', not getvariable('cleared'), kind = 'response' or not getvariable('priced'))
