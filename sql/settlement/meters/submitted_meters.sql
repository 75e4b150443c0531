-- One row per submitted meter reading that the `meters` setting does not replace.
select
    meters.start_utc,
    intervals.hour_utc,
    intervals.today,
    meters.minutes,
    meters.account,
    meters.kind,
    meters.pnode,
    coalesce(meters.unit, sole.unit, '') as unit,
    meters.mwh
from input_meters as meters
inner join intervals on meters.start_utc = intervals.start_utc
left join sole_units as sole
    on
        meters.kind = 'generation' and meters.account = sole.account and meters.pnode = sole.bus
        and not sole.named_in_meters
where not (intervals.today and list_contains(getvariable('stood_in'), meters.kind))
