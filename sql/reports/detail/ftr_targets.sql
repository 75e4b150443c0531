-- One row per FTR and hour in which it holds.
select
    start_utc,
    account,
    ftr,
    source,
    sink,
    type,
    period,
    mw,
    source_congestion::decimal(18, 6) as source_congestion,
    sink_congestion::decimal(18, 6) as sink_congestion,
    target::decimal(18, 6) as target
from ftr_targets
where getvariable('account') is null or account = getvariable('account')
order by account, start_utc, ftr
