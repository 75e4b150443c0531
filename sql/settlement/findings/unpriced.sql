-- One row per market and pnode whose price is needed and missing, with the first such hour.
with needs as (
    select
        'prices_da' as price_table,
        held.start_utc,
        held.pnode
    from position_hours as held
    anti join node_da_prices as da on held.start_utc = da.start_utc and held.pnode = da.pnode
    where held.da_mw <> 0
    union
    select
        'prices_rt' as price_table,
        held.start_utc,
        held.pnode
    from position_hours as held
    anti join node_rt_prices as rt on held.start_utc = rt.start_utc and held.pnode = rt.pnode
    union
    select
        'prices_da' as price_table,
        hours.start_utc,
        ends.pnode
    from ftr_pnodes as ends
    cross join hours
    anti join node_da_prices as da on hours.start_utc = da.start_utc and ends.pnode = da.pnode
    union
    select
        'prices_reserve' as price_table,
        start_utc,
        product || ' reserve in ' || zone as pnode
    from reserve_credits
    where da_credit is null or balancing_credit is null
)

select
    price_table,
    pnode,
    count(*) as hours,
    min(start_utc) as start_utc
from needs
group by price_table, pnode
