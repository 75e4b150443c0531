-- One row per hour and place: submitted, stood in for, or wholly or partly estimated.
with parts as (
    select
        hour_utc,
        account,
        kind,
        pnode,
        unit,
        minutes,
        derate,
        submitted_mw_minutes,
        mw_minutes,
        false as is_estimate
    from metered_periods
    where today
    union all
    select
        hour_utc,
        account,
        kind,
        pnode,
        unit,
        60 as minutes,
        null as derate,
        cast(mw as decimal(28, 11)) * 5 as submitted_mw_minutes,
        cast(mw as decimal(28, 11)) * 5 as mw_minutes,
        true as is_estimate
    from estimated_intervals
)

select
    hour_utc as start_utc,
    account,
    kind,
    pnode,
    unit,
    quantity(per(sum(submitted_mw_minutes), 60)) as submitted_mwh,
    min(derate) as derate,
    quantity(per(sum(mw_minutes), 60)) as mwh,
    if(bool_or(is_estimate), 'estimate', 'meter') as basis,
    min(minutes) < 60 as varies
from parts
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
