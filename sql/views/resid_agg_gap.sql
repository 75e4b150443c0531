-- One row per hour, account and residual aggregate: balancing congestion and losses bus by bus,
-- against the shortcut of settling the deviation at the aggregate's own real-time price.
with residual as (
    select distinct
        operating_day,
        start_utc,
        aggregate
    from aggregate_buses
    where kind = 'residual'
),

totals as (
    select
        pos.operating_day,
        pos.start_utc,
        pos.account,
        residual.aggregate,
        sum(pos.balancing_congestion + pos.balancing_loss) as bus_by_bus,
        sum(
            pos.da_mw * pos.direction::integer * (
                prices.rt_congestion + prices.rt_loss
                - prices.buyback_congestion - prices.buyback_loss
            )
        )::decimal(38, 18) as gap
    from positions as pos
    inner join residual
        on
            pos.operating_day = residual.operating_day and pos.start_utc = residual.start_utc
            and pos.pnode = residual.aggregate
    inner join settlement_prices as prices
        on
            pos.operating_day = prices.operating_day and pos.start_utc = prices.start_utc
            and pos.pnode = prices.pnode
    where prices.rt_from_buses and pos.charge <> 'response'
    group by all
)

select
    operating_day,
    start_utc,
    account,
    aggregate,
    bus_by_bus,
    bus_by_bus - gap as shortcut,
    gap
from totals
