-- Line 2370. One row per `economic` unit and day-ahead hour: its equal part of
-- max(0, the day's offer cost - day-ahead revenue).
select
    start_utc,
    unit,
    min(start_utc) over the_day as run_utc,
    count(*) over the_day as hours,
    greatest(
        sum(offer_cost + startup_cost + no_load_cost - lmp_credit - reserve_credit) over the_day, 0
    ) as day_total,
    per(day_total, hours) as make_whole
from run_hours
where market = 'da' and economic
window the_day as (partition by unit)
