-- One row per five-minute price or instruction that a version of real-time pricing changed.
-- `posted` is the figure of the version before.
with corrected_days as (
    select operating_day
    from recorded_runs
    where stage = 'price' and version > 1
),

figures as (
    select
        operating_day,
        version,
        start_utc,
        'lmp' as figure,
        pnode as subject,
        lmp::decimal(18, 6) as amount
    from lmps_versions
    semi join corrected_days using (operating_day)
    where stage = 'price' and market = 'rt'
    union all
    select
        operating_day,
        version,
        start_utc,
        'desired_mw' as figure,
        unit as subject,
        mw::decimal(18, 6) as amount
    from schedules_versions
    semi join corrected_days using (operating_day)
    where stage = 'price' and market = 'rt'
)

select
    operating_day,
    version,
    start_utc,
    figure,
    subject,
    lag(amount) over (partition by start_utc, figure, subject order by version) as posted,
    amount as corrected
from figures
qualify posted != corrected
