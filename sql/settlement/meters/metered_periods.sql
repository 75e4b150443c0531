-- One row per meter and settlement period of its complete hours, with load de-rated.
-- The period is the hour, unless both the meter and the balancing rule are five-minute.
with periods as (
    select
        if(getvariable('balancing') = 'five_minute', start_utc, hour_utc) as period_utc,
        hour_utc,
        today,
        account,
        kind,
        pnode,
        unit,
        sum(minutes) as period_minutes,
        sum(mwh) as submitted_mwh
    from submitted_meters
    group by period_utc, hour_utc, today, account, kind, pnode, unit
    qualify sum(period_minutes) over (partition by hour_utc, account, kind, pnode, unit) >= 60
)

select
    periods.period_utc as start_utc,
    periods.hour_utc,
    periods.today,
    periods.period_minutes as minutes,
    periods.account,
    periods.kind,
    periods.pnode,
    periods.unit,
    quantity(periods.submitted_mwh) as submitted_mwh,
    derates.factor as derate,
    coalesce(
        computed_mw(periods.submitted_mwh * (1 - derates.factor)), quantity(periods.submitted_mwh)
    ) as mwh
from periods
left join pnode_zones as zones on periods.kind = 'load' and periods.pnode = zones.pnode
left join derates on periods.hour_utc = derates.start_utc and zones.zone = derates.zone
