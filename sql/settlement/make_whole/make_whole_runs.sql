-- One row per market, unit and run: the sums of its hours.
select
    market,
    unit,
    account,
    run_utc,
    count(*) as hours,
    bool_or(reliability) as reliability,
    sum(make_whole) as make_whole,
    sum(forgone_profit) as forgone_profit,
    sum(da_make_whole) as da_make_whole,
    sum(lost_opportunity) as lost_opportunity
from make_whole_hours
group by market, unit, account, run_utc
