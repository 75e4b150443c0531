-- One row per five-minute interval and position that varies within the hour, with its prices.
select
    legs.start_utc,
    legs.hour_utc,
    legs.account,
    legs.kind,
    legs.item,
    legs.pnode,
    legs.charge,
    legs.direction,
    legs.mw,
    prices.energy,
    prices.congestion,
    prices.loss
from legs
left join node_interval_prices as prices
    on legs.start_utc = prices.start_utc and legs.pnode = prices.pnode
where legs.market = 'rt' and legs.mw <> 0
