-- One row per warning about the day's meters and real-time factors.
select
    'estimated_meter' as name,
    account,
    min(start_utc) as start_utc,
    [kind, pnode || if(unit = '', '', ' for unit ' || unit), count(*)::text] as facts
from estimated_meters
group by account, kind, pnode, unit
union all
select
    'rt_load_repeated' as name,
    account,
    min(start_utc) as start_utc,
    [pnode, count(*)::text] as facts
from served_load
where today and repeated and getvariable('meters') = 'dispatch'
group by account, pnode
union all
select
    'not_derated' as name,
    null as account,
    min(metered.hour_utc) as start_utc,
    [zones.zone, count(distinct metered.hour_utc)::text] as facts
from metered_periods as metered
inner join pnode_zones as zones on metered.pnode = zones.pnode
where
    metered.today and metered.kind = 'load' and metered.derate is null
    and (getvariable('has_derates') or exists (select 1 from derates))
group by zones.zone
union all
select
    'negative_residual' as name,
    null as account,
    min(start_utc) as start_utc,
    [aggregate, count(distinct bus)::text, min(bus)] as facts
from residual_loads
where nodal_mwh - bus_mwh > 0.002
group by aggregate
union all
select
    'rt_factors_fallback' as name,
    null as account,
    min(start_utc) as start_utc,
    [aggregate, count(distinct start_utc)::text] as facts
from aggregate_rt_factors
where basis = 'day-ahead factors'
group by aggregate
union all
select
    'balanced_hourly' as name,
    metered.account,
    null as start_utc,
    [min(metered.pnode)] as facts
from submitted_meters as metered
semi join input_prices_rt as prices on metered.pnode = prices.pnode and prices.minutes = 5
where metered.today and metered.minutes < 60 and getvariable('balancing') = 'hourly'
group by metered.account
