-- One row per hour in which a unit is committed day-ahead. Without the workspace's own schedule,
-- that is an hour with an award above zero.
select
    start_utc,
    unit,
    quantity(mw) as mw,
    status
from upstream_schedules
where market = 'da' and online
union all
select
    awards.start_utc,
    awards.unit,
    quantity(sum(awards.mw)) as mw,
    coalesce(hourly.status, units.status) as status
from day_awards as awards
inner join input_units as units on awards.unit = units.unit
left join input_unit_hours as hourly
    on awards.start_utc = hourly.start_utc and awards.unit = hourly.unit
where awards.today and awards.kind = 'generation' and not getvariable('cleared')
group by all
having sum(awards.mw) > 0
