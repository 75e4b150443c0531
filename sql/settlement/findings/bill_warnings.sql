-- One row per warning about the bill.
with residual_pnodes as (
    select aggregate as pnode from input_aggregates
    where kind = 'residual'
    union
    select aggregate as pnode from aggregate_da_factors
    union
    select pnode from input_pnodes
    where name ilike '%RESID_AGG%' or type ilike 'RESIDUAL%'
    union
    select pnode from position_hours
    where pnode ilike '%RESID_AGG%'
),

supplied_awards as (
    select
        start_utc,
        account,
        kind,
        pnode,
        sum(mw) as mw
    from input_awards_da
    group by start_utc, account, kind, pnode, source, unit
)

select
    'approximate_aggregate' as name,
    held.account,
    null as start_utc,
    [held.pnode] as facts
from position_hours as held
semi join residual_pnodes on held.pnode = residual_pnodes.pnode
anti join aggregate_rt_prices as weighted
    on held.start_utc = weighted.start_utc and held.pnode = weighted.pnode
group by held.account, held.pnode
union all
select
    'price_corrected' as name,
    null as account,
    min(start_utc) as start_utc,
    [market, count(*)::text] as facts
from price_corrections
group by market
union all
select
    'aggregate_price_unused' as name,
    null as account,
    min(start_utc) as start_utc,
    [pnode] as facts
from price_corrections
where pnode in (select named.aggregate from input_aggregates as named)
group by pnode
union all
select
    'hourly_prices_only' as name,
    null as account,
    null as start_utc,
    [min(held.pnode)] as facts
from position_hours as held
semi join hourly_prices as own
    on held.start_utc = own.start_utc and held.pnode = own.pnode and own.hourly
where getvariable('balancing') = 'five_minute'
having count(*) > 0
union all
select
    'no_make_whole' as name,
    units.account,
    min(ran.start_utc) as start_utc,
    [ran.unit] as facts
from run_hours as ran
inner join input_units as units on ran.unit = units.unit
anti join run_offers as offers
    on offers.market = 'rt' and ran.start_utc = offers.start_utc and ran.unit = offers.unit
where ran.economic
group by units.account, ran.unit
union all
select
    'unit_not_metered' as name,
    units.account,
    min(told.start_utc) as start_utc,
    [told.unit] as facts
from unit_intervals as told
inner join input_units as units on told.unit = units.unit
anti join unit_outputs as made on told.start_utc = made.start_utc and told.unit = made.unit
where told.online
group by units.account, told.unit
union all
select
    'awards_ignored' as name,
    supplied.account,
    min(supplied.start_utc) as start_utc,
    [count(*)::text] as facts
from supplied_awards as supplied
anti join upstream_awards as cleared
    on
        supplied.start_utc = cleared.start_utc and supplied.account = cleared.account
        and supplied.kind = cleared.kind
        and supplied.pnode = cleared.pnode
        and supplied.mw = cleared.mw
where
    getvariable('cleared') and supplied.mw <> 0
    and supplied.start_utc >= getvariable('day_start_utc')
group by supplied.account
