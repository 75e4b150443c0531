-- One row per hour and meter that is needed and absent. A series covers all of any day that it
-- appears in, and a physical award needs one.
with submitted as (
    select distinct
        account,
        kind,
        pnode,
        unit
    from submitted_meters
    where today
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
        unit
    from submitted
    union all
    select
        awarded.account,
        awarded.kind,
        awarded.pnode,
        awarded.unit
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
    needed.unit
from needed
cross join hours
anti join metered_periods as metered
    on
        hours.start_utc = metered.hour_utc and needed.account = metered.account
        and needed.kind = metered.kind
        and needed.pnode = metered.pnode
        and needed.unit = metered.unit
