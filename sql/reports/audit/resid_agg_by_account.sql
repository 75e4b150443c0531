-- One row per account and residual aggregate: balancing congestion and loss by both methods.
select
    account,
    aggregate,
    sum(bus_by_bus)::decimal(18, 6) as bus_by_bus,
    sum(shortcut)::decimal(18, 6) as shortcut,
    sum(gap)::decimal(18, 6) as gap
from resid_agg_gap
where getvariable('account') is null or account = getvariable('account')
group by account, aggregate
order by abs(sum(gap)) desc, account asc, aggregate asc
