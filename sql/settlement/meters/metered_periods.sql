-- One row per place and settlement period: the sum of its meters, with load de-rated.
-- The period is the hour, or under five-minute balancing the shortest interval that is metered.
-- An hour that lacks readings counts only where the rest of it is estimated.
with readings as (
    select
        *,
        if(getvariable('balancing') = 'five_minute', min(minutes) over place, 60) as period_minutes
    from submitted_meters
    window place as (partition by hour_utc, account, kind, pnode, unit)
    qualify
        (today and getvariable('missing_meters') = 'estimate')
        or sum(minutes) over (partition by hour_utc, account, kind, pnode, unit, meter) >= 60
),

-- A reading is flat within itself.
pieces as (
    select
        *,
        unnest(range(0, minutes, period_minutes)) as minute
    from readings
),

periods as (
    select
        if(period_minutes = 60, hour_utc, start_utc + to_minutes(minute)) as period_utc,
        hour_utc,
        today,
        period_minutes,
        account,
        kind,
        pnode,
        unit,
        sum(mw * cast(least(minutes, period_minutes) as tinyint)) as mw_minutes
    from pieces
    group by all
),

derated as (
    select
        periods.*,
        derates.factor as derate,
        quantity(per(periods.mw_minutes, 60)) as submitted_mwh,
        computed_mw(wide(submitted_mwh) * (1 - derates.factor)) as derated_mwh
    from periods
    left join pnode_zones as zones on periods.kind = 'load' and periods.pnode = zones.pnode
    left join derates on periods.hour_utc = derates.start_utc and zones.zone = derates.zone
)

select
    period_utc as start_utc,
    hour_utc,
    today,
    period_minutes as minutes,
    account,
    kind,
    pnode,
    unit,
    derate,
    mw_minutes as submitted_mw_minutes,
    coalesce(cast(derated_mwh as decimal(28, 11)) * 60, mw_minutes) as mw_minutes,
    coalesce(derated_mwh, submitted_mwh) as mwh
from derated
