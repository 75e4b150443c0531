-- One row per quantity that the rates leave unbilled, where that may be an oversight.
select distinct
    'no_rate_in_zone' as name,
    account,
    null::timestamp as start_utc,
    [line_item::text, basis, zone] as facts
from rate_charges
where price is null
union all
select distinct
    'obligation_without_rate' as name,
    held.account,
    null as start_utc,
    [held.basis] as facts
from rate_bases as held
anti join active_rates as rates on held.basis = rates.basis
where held.basis like '%obligation'
union all
-- A rate that ended over a month ago was most likely withdrawn.
select
    'rate_ended' as name,
    null as account,
    null as start_utc,
    [given.line_item::text, given.basis, max(given.last_day)::text] as facts
from input_rates as given
anti join active_rates as rates on given.line_item = rates.line_item and given.basis = rates.basis
where getvariable('operating_day') - given.last_day between 1 and 31
group by given.line_item, given.basis
