-- One row per account and hour: its energy in both markets, and lines 1200 and 1205.
-- Energy prices differ only between islands, or by rounding, so they are averaged over positions.
with quantities as (
    select
        positions.start_utc,
        positions.account,
        sum(if(positions.direction = 1, positions.da_mw, 0)) as da_withdrawal_mwh,
        sum(if(positions.direction = -1, positions.da_mw, 0)) as da_injection_mwh,
        sum(if(positions.direction = 1, positions.rt_mwh, 0)) as rt_withdrawal_mwh,
        sum(if(positions.direction = -1, positions.rt_mwh, 0)) as rt_injection_mwh,
        avg(prices.da_energy) as da_price,
        avg(prices.rt_energy) as rt_price
    from positions
    left join settlement_prices as prices
        on positions.start_utc = prices.start_utc and positions.pnode = prices.pnode
    where positions.charge = 'implicit'
    group by positions.start_utc, positions.account
),

billed as (
    select
        start_utc,
        account,
        sum(if(line_item = 1200, amount, 0)) as day_ahead,
        sum(if(line_item = 1205, amount, 0)) as balancing
    from line_items
    where line_item in (1200, 1205)
    group by start_utc, account
)

select
    coalesce(quantities.start_utc, billed.start_utc) as start_utc,
    coalesce(quantities.account, billed.account) as account,
    quantities.da_withdrawal_mwh::decimal(18, 6) as da_withdrawal_mwh,
    quantities.da_injection_mwh::decimal(18, 6) as da_injection_mwh,
    quantities.da_price::decimal(18, 6) as da_price,
    coalesce(billed.day_ahead, 0) as day_ahead,
    quantities.rt_withdrawal_mwh::decimal(18, 6) as rt_withdrawal_mwh,
    quantities.rt_injection_mwh::decimal(18, 6) as rt_injection_mwh,
    quantities.rt_price::decimal(18, 6) as rt_price,
    coalesce(billed.balancing, 0) as balancing
from quantities
full join billed on quantities.start_utc = billed.start_utc and quantities.account = billed.account
where
    getvariable('account') is null
    or coalesce(quantities.account, billed.account) = getvariable('account')
order by account, start_utc
