-- One row per market: LMPs over all pnodes and hours. Real time is hourly once it is integrated.
select
    if(market = 'da', 'Day-ahead', 'Real-time') as name,
    avg(lmp) as mean,
    min(lmp) as lowest,
    max(lmp) as highest
from lmps
where
    list_contains(getvariable('days'), operating_day)
    and (
        market != 'rt'
        or operating_day not in (
            select runs.operating_day from runs
            where runs.is_current and runs.stage in (select daily_billing.stage from daily_billing)
        )
    )
group by name
order by name
