-- One row per day-ahead award, with those of the hour before the day if the case has them.
-- Cleared awards are binding, so `awards_da` counts only for a day that was not cleared here.
with given as (
    select
        start_utc,
        account,
        kind,
        pnode,
        source,
        unit,
        mw
    from upstream_awards
    union all
    select
        start_utc,
        account,
        kind,
        pnode,
        source,
        unit,
        quantity(sum(mw)) as mw
    from input_awards_da
    where not getvariable('cleared')
    group by start_utc, account, kind, pnode, source, unit
)

select
    given.start_utc,
    given.start_utc >= getvariable('day_start_utc') as today,
    given.account,
    if(given.kind = 'demand', 'load', given.kind) as kind,
    given.pnode,
    given.source,
    coalesce(given.unit, sole.unit, '') as unit,
    given.mw
from given
left join sole_units as sole
    on
        given.kind = 'generation' and given.account = sole.account and given.pnode = sole.bus
        and not sole.named_in_awards
