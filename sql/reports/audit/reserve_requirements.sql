-- One row per market and reserve requirement: how far it was met.
select
    replace(product, '_', '-') || ', ' || zone as name,
    if(market = 'da', 'Day-ahead', 'Real-time') as market_name,
    avg(required_mw) as required_mw,
    avg(cleared_mw) as cleared_mw,
    max(short_mw) as short_mw,
    sum(if(short_mw > 0, if(market = 'da', 60, 5), 0))::bigint as short_minutes,
    max(shadow_price) as highest_price
from reserve_requirements
group by all
order by name, market_name
