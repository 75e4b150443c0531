-- One row per reason why rates, regulation or load reconciliation cannot be billed.
select
    'price_missing' as name,
    null as account,
    min(hour_utc) as start_utc,
    ['prices_regulation', 'regulation', count(distinct hour_utc)::text] as facts
from regulation_intervals
where capability is null
having count(*) > 0
union all
select
    'price_missing' as name,
    null as account,
    min(start_utc) as start_utc,
    ['regulation_totals', 'the regulation charge', count(distinct start_utc)::text] as facts
from regulation_charges
where price is null
having count(*) > 0
union all
select
    'price_missing' as name,
    null as account,
    min(start_utc) as start_utc,
    ['prices_rt', 'load reconciled at ' || pnode, count(distinct start_utc)::text] as facts
from reconciled_loads
where price is null
group by pnode
union all
select
    'net_benefits_missing' as name,
    null as account,
    null as start_utc,
    [strftime(getvariable('operating_day'), '%Y-%m')] as facts
from net_benefits_price
where
    price is null and getvariable('net_benefits_test')
    and exists (
        select 1 from position_hours as held
        where held.charge = 'response'
    )
union all
select distinct
    'rate_zone_unknown' as name,
    account,
    null as start_utc,
    [line_item::text, basis] as facts
from rate_charges
where price is null and zone is null
