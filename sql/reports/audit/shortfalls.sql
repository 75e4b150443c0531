-- One row per market, interval and kind: load that went unserved, or output that had no use.
select
    start_utc,
    if(market = 'da', 'Day-ahead', 'Real-time') as market_name,
    kind,
    count(*) as buses,
    first(bus order by mw desc, bus asc) as worst_bus,
    sum(mw) as mw
from shortfalls
group by all
order by all
