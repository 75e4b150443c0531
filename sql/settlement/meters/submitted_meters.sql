-- One row per submitted meter reading that the `meters` setting does not replace, as its mean MW.
-- That is exact in every unit and interval, which a five-minute MWh is not.
select
    meters.start_utc,
    intervals.hour_utc,
    intervals.today,
    meters.minutes,
    meters.account,
    meters.kind,
    meters.pnode,
    coalesce(meters.unit, sole.unit, '') as unit,
    coalesce(meters.meter, '') as meter,
    cast(coalesce(meters.reading, meters.mwh) as decimal(28, 8))
    * if(meters.measure in ('kwh', 'kw'), 0.001, 1.000)
    * cast(if(meters.measure in ('mw', 'kw'), 1, 60 // meters.minutes) as tinyint) as mw
from input_meters as meters
inner join intervals on meters.start_utc = intervals.start_utc
left join sole_units as sole
    on
        meters.kind = 'generation' and meters.account = sole.account and meters.pnode = sole.bus
        and not sole.named_in_meters
where not (intervals.today and list_contains(getvariable('stood_in'), meters.kind))
