-- One row per hour and meter, transaction or load reduction: its real-time MWh.
-- Virtual bids have no real-time quantity.
with varying_meters as (
    select distinct
        hour_utc,
        account,
        kind,
        pnode,
        unit
    from interval_meters
)

select
    'rt_hourly' as market,
    meter.start_utc,
    meter.start_utc as hour_utc,
    meter.account,
    null as seller,
    meter.kind,
    meter.unit as item,
    meter.pnode,
    null as source,
    meter.mwh as mw,
    shaped.account is not null as by_interval
from hourly_meters as meter
left join varying_meters as shaped
    on
        meter.start_utc = shaped.hour_utc and meter.account = shaped.account
        and meter.kind = shaped.kind and meter.pnode = shaped.pnode and meter.unit = shaped.unit
union all
select
    'rt_hourly' as market,
    hour_utc as start_utc,
    hour_utc,
    account,
    seller,
    kind,
    item,
    pnode,
    source,
    mwh as mw,
    by_interval
from scheduled_hours
