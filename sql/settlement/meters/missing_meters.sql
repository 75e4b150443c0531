-- One row per hour and meter that is needed and not wholly read. A series covers all of any day
-- that it appears in or lies between, and a physical award needs one.
with submitted as (
    select
        account,
        kind,
        pnode,
        unit,
        meter
    from submitted_meters
    where today
    union
    select
        absent.account,
        absent.kind,
        absent.pnode,
        coalesce(absent.unit, sole.unit, '') as unit,
        coalesce(absent.meter, '') as meter
    from input_absent_series as absent
    left join sole_units as sole
        on
            absent.kind = 'generation' and absent.account = sole.account
            and absent.pnode = sole.bus and not sole.named_in_meters
    where absent.input_table = 'meters' and not list_contains(getvariable('stood_in'), absent.kind)
),

whole_hours as (
    select
        hour_utc,
        account,
        kind,
        pnode,
        unit,
        meter
    from submitted_meters
    group by all
    having sum(minutes) >= 60
),

awarded as (
    select distinct
        account,
        kind,
        pnode,
        unit
    from day_awards
    where
        today and mw <> 0 and kind in ('generation', 'load')
        and not list_contains(getvariable('stood_in'), kind)
),

needed as (
    select
        account,
        kind,
        pnode,
        unit,
        meter
    from submitted
    union all
    select
        awarded.account,
        awarded.kind,
        awarded.pnode,
        awarded.unit,
        '' as meter
    from awarded
    anti join submitted
        on
            awarded.account = submitted.account and awarded.kind = submitted.kind
            and awarded.pnode = submitted.pnode
            and (awarded.unit = submitted.unit or '' in (awarded.unit, submitted.unit))
)

select
    hours.start_utc,
    needed.account,
    needed.kind,
    needed.pnode,
    needed.unit,
    needed.meter
from needed
cross join hours
anti join whole_hours as metered
    on
        hours.start_utc = metered.hour_utc and needed.account = metered.account
        and needed.kind = metered.kind
        and needed.pnode = metered.pnode
        and needed.unit = metered.unit
        and needed.meter = metered.meter
