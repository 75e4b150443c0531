-- One row per pnode and complete hour: the hourly real-time price, a plain mean of twelve.
-- The `_x12` columns are twelve times what a flat MW pays under the balancing rule in force.
with totals as (
    select
        intervals.hour_utc as start_utc,
        prices.pnode,
        max(prices.minutes) = 60 as hourly,
        quantity(sum(prices.energy)) as energy_sum,
        quantity(sum(prices.congestion)) as congestion_sum,
        quantity(sum(prices.loss)) as loss_sum
    from rt_prices as prices
    inner join intervals on prices.start_utc = intervals.start_utc
    where intervals.today
    group by intervals.hour_utc, prices.pnode
    having sum(prices.minutes) = 60
),

means as (
    select
        *,
        getvariable('balancing') = 'five_minute' and not hourly as unrounded,
        if(hourly, energy_sum, mean_price(energy_sum)) as mean_energy,
        if(hourly, congestion_sum, mean_price(congestion_sum)) as mean_congestion,
        if(hourly, loss_sum, mean_price(loss_sum)) as mean_loss
    from totals
)

select
    start_utc,
    pnode,
    hourly,
    mean_energy as energy,
    mean_congestion as congestion,
    mean_loss as loss,
    if(unrounded, energy_sum, mean_energy * 12) as energy_x12,
    if(unrounded, congestion_sum, mean_congestion * 12) as congestion_x12,
    if(unrounded, loss_sum, mean_loss * 12) as loss_x12
from means
