-- One row per hour, residual aggregate, bus and account: its part of the gap, which is
-- day-ahead MW x (RT factor - DA factor) x the bus's real-time congestion and loss price.
with demand as (
    select
        pos.operating_day,
        pos.start_utc,
        pos.account,
        pos.pnode,
        sum(pos.da_mw * pos.direction::integer) as mw
    from positions as pos
    semi join settlement_prices as prices
        on
            pos.operating_day = prices.operating_day and pos.start_utc = prices.start_utc
            and pos.pnode = prices.pnode and prices.rt_from_buses
    where pos.charge <> 'response'
    group by all
),

buses as (
    select
        operating_day,
        start_utc,
        aggregate,
        bus,
        (rt_congestion + rt_loss)::decimal(38, 8) * (rt_factor - da_factor) as gap_per_mw
    from aggregate_buses
    where kind = 'residual'
)

select
    demand.operating_day,
    demand.start_utc,
    buses.aggregate,
    buses.bus,
    demand.account,
    demand.mw * buses.gap_per_mw as gap
from demand
inner join buses
    on
        demand.operating_day = buses.operating_day and demand.start_utc = buses.start_utc
        and demand.pnode = buses.aggregate
