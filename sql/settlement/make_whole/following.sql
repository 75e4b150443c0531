-- One row per hour and unit with instructions and a meter. A unit follows dispatch when its meter
-- is within the tolerance of its desired output. One that is unavailable does not.
with desired as (
    select
        hour_utc,
        unit,
        case
            when min(desired_mw) = max(desired_mw) and sum(minutes) = 60 then min(desired_mw)
            else computed_mw(divide(sum(desired_mw * minutes), 60))
        end as mwh,
        bool_or(status = 'unavailable') as unavailable
    from instructions
    group by hour_utc, unit
),

metered as (
    select
        start_utc,
        unit,
        quantity(sum(mwh)) as mwh
    from hourly_meters
    where kind = 'generation'
    group by start_utc, unit
)

select
    metered.start_utc,
    metered.unit,
    metered.mwh,
    desired.mwh as desired_mwh,
    desired.unavailable,
    exact(abs(metered.mwh - desired.mwh))
    <= exact(wide(desired.mwh) * getvariable('following_tolerance')) as follows
from metered
inner join desired on metered.start_utc = desired.hour_utc and metered.unit = desired.unit
