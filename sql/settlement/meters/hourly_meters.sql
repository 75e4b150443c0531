-- One row per hour and meter: submitted, stood in for, or estimated.
select
    hour_utc as start_utc,
    account,
    kind,
    pnode,
    unit,
    quantity(sum(submitted_mwh)) as submitted_mwh,
    min(derate) as derate,
    quantity(sum(mwh)) as mwh,
    'meter' as basis,
    min(minutes) = 5 as varies
from metered_periods
where today
group by hour_utc, account, kind, pnode, unit
union all
select
    hour_utc as start_utc,
    account,
    kind,
    pnode,
    unit,
    mean_mw(gross_mw) as submitted_mwh,
    null as derate,
    mean_mw(mw) as mwh,
    'dispatch' as basis,
    getvariable('balancing') = 'five_minute' and (min(mw) < max(mw) or count(*) < 12) as varies
from stand_ins
group by hour_utc, account, kind, pnode, unit
union all
select
    start_utc,
    account,
    kind,
    pnode,
    unit,
    mwh as submitted_mwh,
    null as derate,
    mwh,
    'estimate' as basis,
    false as varies
from estimated_meters
