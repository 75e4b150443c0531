-- One row per part of every line of the bill, unrounded. An account's parts of an hour's line round
-- to `line_items`. Quantities are net withdrawals; for balancing, the change from day-ahead.
with priced as (
    select
        pos.operating_day,
        pos.start_utc,
        pos.account,
        pos.charge,
        pos.kind,
        pos.item,
        pos.pnode,
        unnest([1200, 1210, 1220, 1205, 1215, 1225]) as line_item,
        pos.direction * pos.da_mw as da_net,
        pos.direction * (pos.rt_mwh - pos.da_mw) as balancing_net,
        unnest([
            prices.da_energy, prices.da_congestion, prices.da_loss,
            prices.rt_energy, prices.rt_congestion, prices.rt_loss
        ]) as price,
        unnest([
            pos.da_energy, pos.da_congestion, pos.da_loss,
            pos.balancing_energy, pos.balancing_congestion, pos.balancing_loss
        ]) as amount
    from positions as pos
    inner join settlement_prices as prices
        on
            pos.operating_day = prices.operating_day and pos.start_utc = prices.start_utc
            and pos.pnode = prices.pnode
    where pos.charge <> 'response'
)

select
    operating_day,
    start_utc,
    account,
    line_item,
    charge || ' ' || kind as component,
    item,
    pnode,
    if(line_item % 10 = 0, da_net, balancing_net)::decimal(18, 8) as quantity,
    price,
    null::decimal(18, 12) as share,
    amount
from priced
where amount <> 0
union all
select
    operating_day,
    start_utc,
    account,
    1210 + line_item % 10 as line_item,
    'rent left as congestion' as component,
    item,
    null as pnode,
    null as quantity,
    null as price,
    null as share,
    -sum(amount) as amount
from priced
where account = 'OPERATOR' and kind = 'dc_line'
group by all
union all
select
    operating_day,
    start_utc,
    'OPERATOR' as account,
    unnest([1210, 1215]) as line_item,
    'congestion on a load reduction' as component,
    resource as item,
    null as pnode,
    null as quantity,
    null as price,
    null as share,
    unnest([-amount, amount]) as amount
from reduction_congestion
union all
select
    operating_day,
    start_utc,
    account,
    line_item,
    component,
    item,
    null as pnode,
    null as quantity,
    null as price,
    share,
    amount
from credits
union all
select
    operating_day,
    start_utc,
    account,
    line_item,
    basis as component,
    pool as item,
    null as pnode,
    weight_mwh as quantity,
    null as price,
    decimal_division(weight_mwh, total_mwh, 12)::decimal(18, 12) as share,
    amount
from pool_shares
union all
select
    operating_day,
    start_utc,
    account,
    line_item,
    component,
    item,
    null as pnode,
    quantity::decimal(18, 8) as quantity,
    price,
    null as share,
    amount
from billed_quantities
union all
select
    operating_day,
    start_utc,
    account,
    2211 as line_item,
    unnest(['target', 'shortfall']) as component,
    null as item,
    null as pnode,
    null as quantity,
    null as price,
    null as share,
    unnest([-target, shortfall]) as amount
from ftr_credits
union all
select
    operating_day,
    start_utc,
    account,
    line_item,
    'excess congestion' as component,
    null as item,
    null as pnode,
    null as quantity,
    null as price,
    null as share,
    amount
from line_items
where line_item in (9210, 2212, 9212)
