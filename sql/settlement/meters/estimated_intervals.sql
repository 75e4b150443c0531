-- One row per five-minute interval and place at which a meter is missing, if the setting allows
-- estimates: what is expected there, less what its other meters show. No reading is replaced.
with read_intervals as (
    select
        readings.account,
        readings.kind,
        readings.pnode,
        readings.unit,
        readings.meter,
        readings.mw,
        readings.start_utc + to_minutes(unnest(range(0, readings.minutes, 5))) as start_utc
    from submitted_meters as readings
    semi join expected_meters as expected
        on readings.hour_utc = expected.start_utc and readings.pnode = expected.pnode
),

lacking as (
    select distinct
        intervals.start_utc,
        intervals.hour_utc,
        missing.account,
        missing.kind,
        missing.pnode,
        missing.unit
    from missing_meters as missing
    inner join intervals on missing.start_utc = intervals.hour_utc
    anti join read_intervals as own
        on
            intervals.start_utc = own.start_utc and missing.account = own.account
            and missing.kind = own.kind and missing.pnode = own.pnode and missing.unit = own.unit
            and missing.meter = own.meter
)

select
    lacking.start_utc,
    lacking.hour_utc,
    lacking.account,
    lacking.kind,
    lacking.pnode,
    lacking.unit,
    quantity(
        if(count(others.mw) = 0, expected.mwh, greatest(expected.mwh - sum(others.mw), 0))
    ) as mw
from lacking
inner join expected_meters as expected
    on
        lacking.hour_utc = expected.start_utc and lacking.account = expected.account
        and lacking.kind = expected.kind and lacking.pnode = expected.pnode
        and lacking.unit = expected.unit
left join read_intervals as others
    on
        lacking.start_utc = others.start_utc and lacking.account = others.account
        and lacking.kind = others.kind and lacking.pnode = others.pnode
        and lacking.unit = others.unit
group by
    lacking.start_utc, lacking.hour_utc, lacking.account, lacking.kind, lacking.pnode, lacking.unit,
    expected.mwh
