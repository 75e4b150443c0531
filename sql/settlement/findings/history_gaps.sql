-- One row per residual aggregate, earlier day and bus that has load in only some of its hours.
with lengths as (
    select
        day,
        count(*) as hours
    from calendar
    where not today
    group by day
)

select
    residuals.aggregate,
    'load of ' || residuals.day as basis,
    residuals.bus,
    lengths.hours - count(*) as missing_hours
from residuals
inner join lengths on residuals.day = lengths.day
group by residuals.aggregate, residuals.day, residuals.bus, lengths.hours
having count(*) < lengths.hours
