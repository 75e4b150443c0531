-- One row per hour and place with an estimate: the MWh that it adds to any readings.
select
    hour_utc as start_utc,
    account,
    kind,
    pnode,
    unit,
    quantity(per(sum(mw), 12)) as mwh
from estimated_intervals
group by hour_utc, account, kind, pnode, unit
