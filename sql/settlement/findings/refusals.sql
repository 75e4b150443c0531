-- One row per reason why the day cannot be billed. No waiver lifts these.
select
    'price_missing' as name,
    null as account,
    start_utc,
    [price_table, pnode, hours::text] as facts
from unpriced
union all
select
    'meter_missing' as name,
    account,
    min(start_utc) as start_utc,
    [kind, pnode || if(unit = '', '', ' for unit ' || unit), count(distinct start_utc)::text]
        as facts
from missing_meters
where getvariable('missing_meters') = 'refuse'
group by account, kind, pnode, unit
union all
select
    'stand_in_missing' as name,
    null as account,
    null as start_utc,
    [awards.kind] as facts
from day_awards as awards
anti join stand_ins on awards.kind = stand_ins.kind
where awards.today and awards.mw <> 0 and list_contains(getvariable('stood_in'), awards.kind)
group by awards.kind
union all
select
    'unit_missing' as name,
    null as account,
    null as start_utc,
    [scheduled.unit] as facts
from upstream_schedules as scheduled
anti join resources as units on scheduled.unit = units.unit
group by scheduled.unit
union all
select
    if(placed.zones is null, 'zone_unknown', 'zone_unclear') as name,
    metered.account,
    null as start_utc,
    [metered.pnode, coalesce(array_to_string(placed.zones, ', '), '')] as facts
from metered_periods as metered
left join pnode_zones as placed on metered.pnode = placed.pnode
where
    metered.today and metered.kind = 'load' and coalesce(len(placed.zones), 0) <> 1
    and metered.hour_utc in (select derates.start_utc from derates)
group by metered.account, metered.pnode, placed.zones
union all
select
    'party_missing' as name,
    null as account,
    null as start_utc,
    [kind, item] as facts
from position_hours
where account is null or pnode is null
group by kind, item
union all
select
    'owners_unclear' as name,
    account,
    null as start_utc,
    [unit, pnode, unnamed_in] as facts
from unclear_owners
union all
select
    name,
    account,
    start_utc,
    facts
from statement_refusals
