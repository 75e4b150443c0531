-- One row per residual aggregate and reason why its day-ahead factors are not the usual ones.
select
    'da_factors_fallback' as name,
    null as account,
    null as start_utc,
    [aggregate, basis] as facts
from aggregate_da_factors
where basis not in ('published', 'load of ' || (getvariable('operating_day') - 7))
group by aggregate, basis
union all
select
    'negative_residual' as name,
    null as account,
    min(residuals.start_utc) as start_utc,
    [residuals.aggregate, count(distinct residuals.bus)::text, min(residuals.bus)] as facts
from residuals
semi join aggregate_da_factors as used
    on residuals.aggregate = used.aggregate and 'load of ' || residuals.day = used.basis
-- Loads are rounded to 3 decimals, so a bus whose load is all nodal can miss by that much.
where not residuals.today and residuals.nodal_mwh - residuals.bus_mwh > 0.002
group by residuals.aggregate
union all
select
    'history_incomplete' as name,
    null as account,
    null as start_utc,
    [gaps.aggregate, gaps.basis, arg_min(gaps.missing_hours, gaps.bus)::text, min(gaps.bus)]
        as facts
from history_gaps as gaps
semi join aggregate_da_factors as used
    on gaps.aggregate = used.aggregate and gaps.basis = used.basis
group by gaps.aggregate, gaps.basis
union all
select
    'history_without_meters' as name,
    null as account,
    null as start_utc,
    [earlier.aggregate, 'load of ' || earlier.day, min(earlier.bus)] as facts
from residuals as earlier
semi join aggregate_da_factors as used
    on earlier.aggregate = used.aggregate and 'load of ' || earlier.day = used.basis
semi join residuals as nodal on earlier.bus = nodal.bus and nodal.today and nodal.nodal_mwh > 0
where
    not earlier.today and earlier.day not in (
        select calendar.day from calendar
        semi join nodal_loads on calendar.start_utc = nodal_loads.start_utc
    )
group by earlier.aggregate, earlier.day
