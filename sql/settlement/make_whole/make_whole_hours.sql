-- One row per market, unit and hour of a run that is `economic` or forgoes profit: the hourly net.
select
    ran.market,
    ran.start_utc,
    ran.unit,
    ran.account,
    if(ran.market = 'da', da.run_utc, ran.run_utc) as run_utc,
    ran.segment,
    ran.economic,
    ran.reliability,
    ran.online_minutes,
    ran.mwh,
    ran.desired_mwh,
    ran.follows,
    if(
        ran.market = 'da',
        da_price.energy + da_price.congestion + da_price.loss,
        rt_price.energy + rt_price.congestion + rt_price.loss
    ) as lmp,
    ran.offer_price,
    ran.lmp_credit,
    ran.reserve_credit,
    coalesce(if(ran.market = 'rt', da.make_whole, null), 0) as da_make_whole,
    ran.offer_cost,
    ran.startup_cost,
    ran.no_load_cost,
    ran.lmp_credit + ran.reserve_credit + da_make_whole
    - ran.offer_cost - ran.startup_cost - ran.no_load_cost as net,
    coalesce(forgone.forgone_profit, 0) as forgone_profit
from run_hours as ran
left join day_ahead_make_whole as da on ran.start_utc = da.start_utc and ran.unit = da.unit
left join forgone_profits as forgone
    on ran.market = 'rt' and ran.start_utc = forgone.start_utc and ran.unit = forgone.unit
left join da_prices as da_price on ran.start_utc = da_price.start_utc and ran.bus = da_price.pnode
left join hourly_prices as rt_price
    on ran.start_utc = rt_price.start_utc and ran.bus = rt_price.pnode
where ran.market = 'rt' or ran.economic
qualify bool_or(ran.economic or forgone.forgone_profit > 0)
    over (partition by ran.market, ran.unit, ran.run_utc)
