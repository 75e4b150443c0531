-- Lines 1200 to 1225. One row per hour, account and line, rounded once.
with totals as (
    select
        start_utc,
        account,
        cents(sum(da_energy)) as da_energy,
        cents_of_twelfth(sum(balancing_energy_x12)) as balancing_energy,
        cents(sum(da_congestion)) as da_congestion,
        cents_of_twelfth(sum(balancing_congestion_x12)) as balancing_congestion,
        cents(sum(da_loss)) as da_loss,
        cents_of_twelfth(sum(balancing_loss_x12)) as balancing_loss
    from position_amounts
    where charge in ('implicit', 'explicit')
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
