-- One row per market, DC line and period: its mean MW at each end.
select
    flows.market,
    flows.line,
    flows.from_bus,
    flows.to_bus,
    periods.step,
    avg(flows.from_mw) as from_mw,
    avg(flows.to_mw) as to_mw
from dc_line_schedules as flows
asof inner join periods on flows.start_utc >= periods.start_utc
where
    getvariable('account') is null
    or coalesce(flows.account = getvariable('account'), true)
group by all
order by all
