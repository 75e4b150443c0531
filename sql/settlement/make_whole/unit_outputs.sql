-- One row per metered unit and five-minute interval: what it made, and whether that follows its
-- instruction. Within a reading, output has the shape of its telemetry or else its instructions.
with meters as (
    select
        start_utc,
        unit,
        min(pnode) as pnode,
        min(basis) as basis,
        quantity(sum(mwh)) as mwh
    from hourly_meters
    where kind = 'generation'
    group by start_utc, unit
),

finer as (
    select
        start_utc,
        hour_utc,
        unit,
        mw * cast(minutes as tinyint) as mw_minutes,
        max(minutes) over (partition by unit, hour_utc) as minutes
    from submitted_meters
    where today and kind = 'generation'
),

readings as (
    select
        time_bucket(to_minutes(minutes), start_utc, hour_utc) as start_utc,
        hour_utc,
        unit,
        minutes,
        quantity(per(sum(mw_minutes), 5)) as total_mw
    from finer
    where minutes < 60
    group by all
),

shaped as (
    select
        told.start_utc,
        told.hour_utc,
        told.unit,
        told.online,
        told.status,
        told.da_mw,
        told.desired_mw,
        -- A unit that regulates is told to move by as much as it holds.
        coalesce(regulating.mw, 0) as regulation_mw,
        meters.pnode,
        meters.mwh as hour_mwh,
        -- Whether a follower's energy would be billed interval by interval.
        getvariable('balancing') = 'five_minute' and (
            meters.basis = 'dispatch' or readings.unit is not null
            or meters.basis = 'meter' and told.instruction_minutes = 5
            and count(told.actual_mw) over reading = 12
        ) as timed,
        coalesce(readings.total_mw, quantity(meters.mwh * 12)) as metered_mw,
        quantity(greatest(coalesce(told.actual_mw, told.desired_mw), 0)) as shape_mw,
        sum(shape_mw) over reading as shaped_mw,
        count(*) over reading as parts
    from unit_intervals as told
    inner join meters on told.hour_utc = meters.start_utc and told.unit = meters.unit
    left join regulating on told.start_utc = regulating.start_utc and told.unit = regulating.unit
    left join readings
        on
            told.unit = readings.unit and told.hour_utc = readings.hour_utc
            and meters.basis = 'meter' and told.start_utc >= readings.start_utc
            and told.start_utc < readings.start_utc + to_minutes(readings.minutes)
    window reading as (partition by told.unit, coalesce(readings.start_utc, told.hour_utc))
),

scaled as (
    select
        *,
        case
            when shaped_mw = metered_mw then shape_mw
            when shaped_mw = 0 then quantity(per(metered_mw, parts))
            else quantity(divide(wide(shape_mw) * quantity(metered_mw), nullif(shaped_mw, 0)))
        end as scaled_mw
    from shaped
)

select
    start_utc,
    hour_utc,
    unit,
    pnode,
    hour_mwh,
    timed is true as timed,
    da_mw,
    -- A meter's last decimal is no deviation.
    if(abs(scaled_mw - desired_mw) <= 0.01, desired_mw, scaled_mw) as mw,
    online and (mw > 0 or desired_mw = 0) as running,
    status <> 'unavailable'
    and exact(abs(mw - desired_mw) - regulation_mw)
    <= exact(wide(desired_mw) * getvariable('following_tolerance')) as follows
from scaled
