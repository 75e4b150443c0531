-- One row per hour, position and bus: congestion and losses bus by bus. A position at an aggregate
-- is spread over its buses; any other stands at its pnode. If one at an aggregate varies within
-- the hour, a last row at the aggregate itself holds what that variation adds.
with held as (
    select
        pos.*,
        prices.da_from_buses or pos.da_mw = 0 as da_spread,
        prices.rt_from_buses and da_spread as spread,
        prices.da_congestion::decimal(18, 8) as da_congestion_price,
        prices.da_loss::decimal(18, 8) as da_loss_price,
        prices.rt_congestion::decimal(38, 14) as rt_congestion_price,
        prices.rt_loss::decimal(38, 14) as rt_loss_price,
        prices.buyback_congestion::decimal(38, 14) as buyback_congestion_price,
        prices.buyback_loss::decimal(38, 14) as buyback_loss_price
    from positions as pos
    inner join settlement_prices as prices
        on
            pos.operating_day = prices.operating_day and pos.start_utc = prices.start_utc
            and pos.pnode = prices.pnode
    where pos.charge <> 'response'
),

buses as (
    select
        operating_day,
        start_utc,
        aggregate,
        bus,
        da_factor,
        rt_factor,
        da_congestion,
        da_loss,
        rt_congestion::decimal(18, 8) as rt_congestion,
        rt_loss::decimal(18, 8) as rt_loss
    from aggregate_buses
)

select
    held.operating_day,
    held.start_utc,
    held.account,
    held.kind,
    held.item,
    held.pnode,
    buses.bus,
    held.charge,
    held.direction,
    buses.da_factor,
    buses.rt_factor,
    held.da_mw::decimal(38, 8) * buses.da_factor as da_mwh,
    held.rt_mwh::decimal(38, 8) * buses.rt_factor as rt_mwh,
    buses.da_congestion as da_congestion_price,
    buses.da_loss as da_loss_price,
    buses.rt_congestion as rt_congestion_price,
    buses.rt_loss as rt_loss_price,
    held.direction * da_mwh * coalesce(buses.da_congestion, 0) as da_congestion,
    held.direction * da_mwh * coalesce(buses.da_loss, 0) as da_loss,
    held.direction * (held.rt_mwh::decimal(38, 8) * buses.rt_factor - da_mwh) * buses.rt_congestion
        as balancing_congestion,
    held.direction * (held.rt_mwh::decimal(38, 8) * buses.rt_factor - da_mwh) * buses.rt_loss
        as balancing_loss
from held
inner join buses
    on
        held.operating_day = buses.operating_day and held.start_utc = buses.start_utc
        and held.pnode = buses.aggregate
where held.spread
union all
select
    operating_day,
    start_utc,
    account,
    kind,
    item,
    pnode,
    pnode as bus,
    charge,
    direction,
    1 as da_factor,
    1 as rt_factor,
    if(spread, 0, da_mw)::decimal(38, 20) as da_mwh,
    if(spread, 0, held.rt_mwh)::decimal(38, 20) as rt_mwh,
    da_congestion_price,
    da_loss_price,
    rt_congestion_price::decimal(18, 8) as rt_congestion_price,
    rt_loss_price::decimal(18, 8) as rt_loss_price,
    if(spread, 0, da_congestion)::decimal(38, 28) as da_congestion,
    if(spread, 0, da_loss)::decimal(38, 28) as da_loss,
    (
        balancing_congestion - spread::integer * direction
        * (held.rt_mwh * held.rt_congestion_price - da_mw * buyback_congestion_price)
    )::decimal(38, 28) as balancing_congestion,
    (
        balancing_loss - spread::integer * direction
        * (held.rt_mwh * held.rt_loss_price - da_mw * buyback_loss_price)
    )::decimal(38, 28) as balancing_loss
from held
where not spread or by_interval
