-- One row per quantity to settle: `da` MW, `rt_hourly` MWh, and `rt` MW for each five minutes of
-- an hour that settles by interval. Virtual bids have no real-time quantity.
with scheduled as (
    select
        hour_utc, account, seller, kind, item, pnode, source,
        mean_mw(mw) as mwh,
        getvariable('balancing') = 'five_minute' and (min(mw) < max(mw) or count(*) < 12)
            as by_interval
    from scheduled_intervals
    group by hour_utc, account, seller, kind, item, pnode, source
),

varying_meters as (
    select distinct hour_utc, account, kind, pnode, unit from interval_meters
)

select
    'da' as market, start_utc, start_utc as hour_utc, account, null as seller, kind,
    if(kind = 'utc', source || ' to ' || pnode, unit) as item, pnode, source, mw,
    false as by_interval
from day_awards
where today
union all
select
    market, start_utc, start_utc as hour_utc, account, seller, kind, item, pnode, source, mw,
    false as by_interval
from given_schedules
where market = 'da'
union all
select
    'rt_hourly' as market, meter.start_utc, meter.start_utc as hour_utc, meter.account,
    null as seller, meter.kind, meter.unit as item, meter.pnode, null as source, meter.mwh as mw,
    shaped.account is not null as by_interval
from hourly_meters as meter
left join varying_meters as shaped
    on meter.start_utc = shaped.hour_utc and meter.account = shaped.account
    and meter.kind = shaped.kind and meter.pnode = shaped.pnode and meter.unit = shaped.unit
union all
select
    'rt_hourly' as market, hour_utc as start_utc, hour_utc, account, seller, kind, item, pnode,
    source, mwh as mw, by_interval
from scheduled
union all
select
    'rt' as market, start_utc, hour_utc, account, null as seller, kind, unit as item, pnode,
    null as source, mw, true as by_interval
from interval_meters
union all
select
    'rt' as market, part.start_utc, part.hour_utc, part.account, part.seller, part.kind, part.item,
    part.pnode, part.source, part.mw, true as by_interval
from scheduled_intervals as part
semi join scheduled
    on part.hour_utc = scheduled.hour_utc and part.kind = scheduled.kind
    and part.item = scheduled.item and part.pnode = scheduled.pnode
    and part.account = scheduled.account and scheduled.by_interval
