-- One row per account and kind of quantity that was billed without a submitted meter.
select
    account,
    kind,
    if(basis = 'estimate', 'Estimate', 'Dispatch') as source,
    count(*) as meter_hours,
    sum(mwh) as mwh
from hourly_meters
where basis != 'meter' and (getvariable('account') is null or account = getvariable('account'))
group by all
order by source desc, account asc, kind asc
