-- One row per hour and residual aggregate with history: the earlier day, and the hour of it, that
-- its day-ahead factors come from. No hour means the whole day's energy.
with loaded as (
    select
        residuals.aggregate,
        residuals.day,
        residuals.start_utc,
        calendar.clock_hour
    from residuals
    inner join calendar on residuals.start_utc = calendar.start_utc
    where not residuals.today
    group by residuals.aggregate, residuals.day, residuals.start_utc, calendar.clock_hour
    having sum(residuals.residual_mwh) > 0
    qualify residuals.day = max(residuals.day) over (partition by residuals.aggregate)
),

wanted as (
    select
        start_utc,
        case getvariable('da_factors') when 'hourly' then clock_hour when 'snapshot' then 8 end
            as clock_hour
    from hours
)

select
    wanted.start_utc,
    loaded.aggregate,
    loaded.day,
    -- Of an hour that the clock repeated, the first. For one that it skipped, the hour before.
    coalesce(
        min(loaded.start_utc) filter (where loaded.clock_hour = wanted.clock_hour),
        max(loaded.start_utc) filter (where loaded.clock_hour = wanted.clock_hour - 1)
    ) as history_utc
from wanted
cross join loaded
group by wanted.start_utc, loaded.aggregate, loaded.day
