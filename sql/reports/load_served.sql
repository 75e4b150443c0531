-- One row per account that has load: its energy, cost and prices, by the hour or by the day.
-- Prices are weighted by the account's load in both markets, so an hour without any has none.
with priced as (
    select
        positions.account,
        if(getvariable('daily'), positions.start_utc, positions.operating_day::timestamp) as step,
        positions.da_mw,
        positions.rt_mwh,
        positions.da_energy + positions.da_congestion + positions.da_loss
        + positions.balancing_energy + positions.balancing_congestion + positions.balancing_loss
            as cost,
        (abs(positions.da_mw) + abs(positions.rt_mwh))::double as weight,
        (prices.da_energy + prices.da_congestion + prices.da_loss)::double as da_lmp,
        (prices.rt_energy + prices.rt_congestion + prices.rt_loss)::double as rt_lmp
    from positions
    left join settlement_prices as prices
        on positions.start_utc = prices.start_utc and positions.pnode = prices.pnode
    where
        positions.kind = 'load'
        and positions.operating_day between getvariable('first_day') and getvariable('last_day')
        and (getvariable('account') is null or positions.account = getvariable('account'))
),

steps as (
    select
        account,
        step,
        sum(da_mw) as da_mwh,
        sum(rt_mwh) as rt_mwh,
        sum(cost) as cost,
        weighted_avg(da_lmp, weight) as da_lmp,
        weighted_avg(rt_lmp, weight) as rt_lmp
    from priced
    group by account, step
)

select
    account,
    sum(da_mwh) as total_da_mwh,
    sum(rt_mwh) as total_rt_mwh,
    sum(cost) as cost,
    list(epoch(step)::bigint order by step) as steps_s,
    list(da_mwh::double order by step) as da_mwh,
    list(rt_mwh::double order by step) as rt_mwh,
    list(da_lmp order by step) as da_lmp,
    list(rt_lmp order by step) as rt_lmp
from steps
group by account
