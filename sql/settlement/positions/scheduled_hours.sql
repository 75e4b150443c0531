-- One row per hour and transaction or load reduction: its real-time MWh.
select
    hour_utc,
    account,
    seller,
    kind,
    item,
    pnode,
    source,
    mean_mw(mw) as mwh,
    getvariable('balancing') = 'five_minute' and (min(mw) < max(mw) or count(*) < 12)
        as by_interval
from scheduled_intervals
group by hour_utc, account, seller, kind, item, pnode, source
