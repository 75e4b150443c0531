-- One row per market and period, over all storage: its mean MW, and its level at the period's end.
with by_unit as (
    select
        stored.market,
        stored.unit,
        periods.step,
        avg(coalesce(stored.actual_mw, stored.mw)) as mw,
        arg_max(stored.stored_mwh, stored.start_utc) as stored_mwh
    from storage_schedules as stored
    asof inner join periods on stored.start_utc >= periods.start_utc
    inner join schedules
        on
            stored.market = schedules.market and stored.start_utc = schedules.start_utc
            and stored.unit = schedules.unit
    where getvariable('account') is null or schedules.account = getvariable('account')
    group by all
)

select
    market,
    step,
    sum(mw) as mw,
    sum(stored_mwh) as stored_mwh
from by_unit
group by all
order by all
