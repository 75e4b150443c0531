-- One row per hour, market and pnode: the day-ahead and hourly real-time prices to publish.
-- An aggregate without a price of its own gets the rounded price of its buses.
with parts as (
    select
        'da' as market,
        start_utc,
        pnode,
        energy,
        congestion,
        loss
    from da_prices
    union all
    select
        'rt_hourly' as market,
        start_utc,
        pnode,
        energy,
        congestion,
        loss
    from hourly_prices
    union all
    select
        'da' as market,
        weighted.start_utc,
        weighted.pnode,
        computed_price(weighted.energy) as energy,
        computed_price(weighted.congestion) as congestion,
        computed_price(weighted.loss) as loss
    from aggregate_da_prices as weighted
    anti join da_prices as own on weighted.start_utc = own.start_utc and weighted.pnode = own.pnode
    union all
    select
        'rt_hourly' as market,
        weighted.start_utc,
        weighted.pnode,
        computed_price(per(weighted.energy_x12, 12)) as energy,
        computed_price(per(weighted.congestion_x12, 12)) as congestion,
        computed_price(per(weighted.loss_x12, 12)) as loss
    from aggregate_rt_prices as weighted
    anti join hourly_prices as own
        on weighted.start_utc = own.start_utc and weighted.pnode = own.pnode
)

select
    parts.market,
    parts.start_utc,
    parts.pnode,
    parts.energy + parts.congestion + parts.loss as lmp,
    parts.energy,
    parts.congestion,
    parts.loss
from parts
anti join upstream_da_lmps as cleared
    on
        parts.market = cleared.market and parts.start_utc = cleared.start_utc
        and parts.pnode = cleared.pnode
