-- One row per five-minute price or instruction that a version of real-time pricing changed.
-- `posted` is the figure of the version before.
with figures as (
    select
        operating_day,
        stage,
        version,
        start_utc,
        'lmp' as figure,
        pnode as subject,
        lmp::decimal(18, 6) as amount
    from lmps_versions
    where market = 'rt'
    union all
    select
        operating_day,
        stage,
        version,
        start_utc,
        'desired_mw' as figure,
        unit as subject,
        mw::decimal(18, 6) as amount
    from schedules_versions
    where market = 'rt'
),

corrected_runs as (
    select runs.*
    from recorded_runs as runs
    inner join five_minute_pricing on runs.stage = five_minute_pricing.stage
    where runs.version > 1
)

select
    figures.operating_day,
    figures.version,
    figures.start_utc,
    figures.figure,
    figures.subject,
    lag(figures.amount) over (
        partition by figures.start_utc, figures.figure, figures.subject order by figures.version
    ) as posted,
    figures.amount as corrected
from figures
semi join corrected_runs
    on figures.operating_day = corrected_runs.operating_day and figures.stage = corrected_runs.stage
qualify posted != corrected
