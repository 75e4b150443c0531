-- Lines 1200 to 1225. One row per hour, account and line, rounded once.
-- OPERATOR holds the DC lines that nobody else does. Its congestion lines undo its energy and loss
-- lines, so that it keeps nothing and the whole of their rent is left as congestion revenue.
with parts as (
    select
        start_utc,
        account,
        sum(da_energy) as da_energy,
        sum(balancing_energy_x12) as balancing_energy_x12,
        sum(if(account = 'OPERATOR', -da_energy - da_loss, da_congestion)) as da_congestion,
        sum(if(
            account = 'OPERATOR',
            -balancing_energy_x12 - balancing_loss_x12,
            balancing_congestion_x12
        )) as balancing_congestion_x12,
        sum(da_loss) as da_loss,
        sum(balancing_loss_x12) as balancing_loss_x12
    from position_amounts
    where charge in ('implicit', 'explicit')
    group by start_utc, account
    union all
    select
        start_utc,
        'OPERATOR' as account,
        0 as da_energy,
        0 as balancing_energy_x12,
        -amount as da_congestion,
        amount * 12 as balancing_congestion_x12,
        0 as da_loss,
        0 as balancing_loss_x12
    from reduction_congestion
),

totals as (
    select
        start_utc,
        account,
        cents(sum(da_energy)) as da_energy,
        cents_of_twelfth(sum(balancing_energy_x12)) as balancing_energy,
        cents(sum(da_congestion)) as da_congestion,
        cents_of_twelfth(sum(balancing_congestion_x12)) as balancing_congestion,
        cents(sum(da_loss)) as da_loss,
        cents_of_twelfth(sum(balancing_loss_x12)) as balancing_loss
    from parts
    group by start_utc, account
)

select
    start_utc,
    account,
    unnest([1200, 1205, 1210, 1215, 1220, 1225]) as line_item,
    unnest(
        [da_energy, balancing_energy, da_congestion, balancing_congestion, da_loss, balancing_loss]
    ) as amount
from totals
