-- One row per hour and place that lacks readings, if estimates are allowed: dispatch or `rt_load`
-- where it is known, else the day-ahead award, else zero. None of these includes losses.
with known as (
    select
        hour_utc,
        account,
        'generation' as kind,
        pnode,
        unit,
        mean_mw(mw) as mwh,
        1 as preference
    from dispatched_output
    group by hour_utc, account, pnode, unit
    union all
    select
        hour_utc,
        account,
        'load' as kind,
        pnode,
        '' as unit,
        mean_mw(mw) as mwh,
        1 as preference
    from served_load
    group by hour_utc, account, pnode
    union all
    select
        start_utc as hour_utc,
        account,
        kind,
        pnode,
        unit,
        mw as mwh,
        2 as preference
    from day_awards
),

named as (
    select
        account,
        pnode,
        unit
    from submitted_meters
    where today and unit <> ''
    union
    select
        account,
        pnode,
        unit
    from missing_meters
    where unit <> ''
),

-- A meter without a unit stands for those at its bus that have no meter of their own.
sources as (
    select
        known.hour_utc,
        known.account,
        known.kind,
        known.pnode,
        coalesce(named.unit, '') as unit,
        known.mwh,
        known.preference
    from known
    left join named
        on known.account = named.account and known.pnode = named.pnode and known.unit = named.unit
),

places as (
    select distinct
        start_utc,
        account,
        kind,
        pnode,
        unit
    from missing_meters
),

matched as (
    select
        missing.start_utc,
        missing.account,
        missing.kind,
        missing.pnode,
        missing.unit,
        sources.preference,
        sources.mwh
    from places as missing
    left join sources
        on
            missing.start_utc = sources.hour_utc and missing.account = sources.account
            and missing.kind = sources.kind and missing.pnode = sources.pnode
            and missing.unit = sources.unit
    where getvariable('missing_meters') = 'estimate'
)

select
    start_utc,
    account,
    kind,
    pnode,
    unit,
    quantity(coalesce(sum(mwh) filter (where preference = 1), sum(mwh), 0)) as mwh
from matched
group by start_utc, account, kind, pnode, unit
