-- One row per pnode and period: its mean price and the three parts, in both markets.
select
    lmps.pnode,
    periods.step,
    avg(lmps.lmp) filter (where lmps.market = 'da') as da_lmp,
    avg(lmps.energy) filter (where lmps.market = 'da') as da_energy,
    avg(lmps.congestion) filter (where lmps.market = 'da') as da_congestion,
    avg(lmps.loss) filter (where lmps.market = 'da') as da_loss,
    avg(lmps.lmp) filter (where lmps.market = 'rt_hourly') as rt_lmp,
    avg(lmps.energy) filter (where lmps.market = 'rt_hourly') as rt_energy,
    avg(lmps.congestion) filter (where lmps.market = 'rt_hourly') as rt_congestion,
    avg(lmps.loss) filter (where lmps.market = 'rt_hourly') as rt_loss
from lmps
inner join periods on lmps.start_utc = periods.start_utc
where
    lmps.market != 'rt'
    -- Prices are public, but which pnodes a participant's case holds is not.
    and (
        getvariable('account') is null
        or lmps.pnode in (
            select positions.pnode from positions
            where positions.account = getvariable('account')
            union
            select unnest([input_ftrs.source, input_ftrs.sink]) from input_ftrs
            where input_ftrs.account = getvariable('account')
        )
    )
group by lmps.pnode, periods.step
order by lmps.pnode, periods.step
