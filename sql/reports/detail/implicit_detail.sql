-- One row per account, hour, position and bus. A last row for the account's hour holds what
-- rounding to the cent adds, so that the detail sums to the implicit charges on the bill.
with buses as materialized (
    select
        start_utc,
        account,
        kind,
        item,
        pnode,
        bus,
        (direction * da_mwh)::decimal(18, 6) as da_mwh,
        (direction * rt_mwh)::decimal(18, 6) as rt_mwh,
        da_congestion_price::decimal(18, 6) as da_congestion_price,
        da_loss_price::decimal(18, 6) as da_loss_price,
        rt_congestion_price::decimal(18, 6) as rt_congestion_price,
        rt_loss_price::decimal(18, 6) as rt_loss_price,
        da_congestion::decimal(18, 6) as da_congestion,
        balancing_congestion::decimal(18, 6) as balancing_congestion,
        da_loss::decimal(18, 6) as da_loss,
        balancing_loss::decimal(18, 6) as balancing_loss
    from bus_detail
    where
        charge = 'implicit'
        and account between getvariable('first_account') and getvariable('last_account')
),

remainders as (
    select
        start_utc,
        account,
        if(line_item = 1210, implicit_amount, 0) as da_congestion,
        if(line_item = 1215, implicit_amount, 0) as balancing_congestion,
        if(line_item = 1220, implicit_amount, 0) as da_loss,
        if(line_item = 1225, implicit_amount, 0) as balancing_loss
    from locational_charges
    where account between getvariable('first_account') and getvariable('last_account')
    union all
    select
        start_utc,
        account,
        -da_congestion as da_congestion,
        -balancing_congestion as balancing_congestion,
        -da_loss as da_loss,
        -balancing_loss as balancing_loss
    from buses
),

rounding as (
    select
        start_utc,
        account,
        'rounding' as kind,
        sum(da_congestion)::decimal(18, 6) as da_congestion,
        sum(balancing_congestion)::decimal(18, 6) as balancing_congestion,
        sum(da_loss)::decimal(18, 6) as da_loss,
        sum(balancing_loss)::decimal(18, 6) as balancing_loss
    from remainders
    group by start_utc, account
),

all_rows as (
    select * from buses
    union all by name
    select * from rounding
    where da_congestion != 0 or balancing_congestion != 0 or da_loss != 0 or balancing_loss != 0
)

select * from all_rows
order by account, start_utc, pnode is null, kind, item, pnode, bus, da_mwh, rt_mwh
