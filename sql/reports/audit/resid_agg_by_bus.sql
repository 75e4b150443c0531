-- One row per residual aggregate and bus: its part of the gap, largest first.
select
    aggregate,
    bus,
    round(sum(gap), 2)::decimal(18, 2) as gap
from resid_agg_gap_by_bus
where getvariable('account') is null or account = getvariable('account')
group by aggregate, bus
order by abs(sum(gap)) desc, aggregate asc, bus asc
