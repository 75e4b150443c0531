-- One row per hour and position: its quantities, and the prices of its pnode.
select
    positions.account,
    positions.operating_day,
    positions.start_utc,
    positions.kind,
    positions.item,
    positions.pnode,
    (positions.direction * positions.da_mw)::decimal(18, 6) as da_mwh,
    (positions.direction * positions.rt_mwh)::decimal(18, 6) as rt_mwh,
    prices.da_energy::decimal(18, 6) as da_energy,
    prices.da_congestion::decimal(18, 6) as da_congestion,
    prices.da_loss::decimal(18, 6) as da_loss,
    prices.rt_energy::decimal(18, 6) as rt_energy,
    prices.rt_congestion::decimal(18, 6) as rt_congestion,
    prices.rt_loss::decimal(18, 6) as rt_loss
from positions
left join settlement_prices as prices
    on positions.start_utc = prices.start_utc and positions.pnode = prices.pnode
where list_contains(getvariable('accounts'), positions.account)
order by positions.account, positions.start_utc, positions.kind, positions.item, positions.pnode
