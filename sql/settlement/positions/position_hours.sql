-- One row per hour and position with any quantity.
select
    hour_utc as start_utc,
    account,
    kind,
    item,
    pnode,
    charge,
    direction,
    quantity(coalesce(sum(mw) filter (where market = 'da'), 0)) as da_mw,
    quantity(coalesce(sum(mw) filter (where market = 'rt_hourly'), 0)) as rt_mwh,
    bool_or(by_interval) as by_interval
from legs
where mw <> 0
group by hour_utc, account, kind, item, pnode, charge, direction
