-- Lines 2370 and 2375. One row per market, unit and run. Each segment's loss is made whole apart.
-- Lost opportunity is the profit forgone less what make-whole has paid.
with segments as (
    select
        market,
        unit,
        account,
        run_utc,
        count(*) as hours,
        bool_or(reliability) as reliability,
        -- A unit that was told to produce and made nothing did not run on instruction.
        bool_or(mwh > 0 or follows) as ran,
        greatest(coalesce(-sum(net) filter (where economic), 0), 0) as loss,
        sum(forgone_profit) as forgone_profit,
        sum(da_make_whole) as da_make_whole
    from make_whole_hours
    group by market, unit, account, run_utc, segment
),

runs as (
    select
        market,
        unit,
        account,
        run_utc,
        sum(hours) as hours,
        bool_or(reliability) as reliability,
        if(bool_or(ran), sum(loss), 0) as make_whole,
        if(bool_or(ran), sum(forgone_profit), 0) as forgone_profit,
        sum(da_make_whole) as da_make_whole
    from segments
    group by market, unit, account, run_utc
)

select
    *,
    greatest(forgone_profit - make_whole - da_make_whole, 0) as lost_opportunity
from runs
