-- Line 2360. One row per hour and resource that failed to respond on the day: it gives back the
-- share of the hour's credit that was earned on its worst shortfall. A loss is not refunded.
with worst as (
    select
        resource,
        event_utc,
        assigned_mw,
        shortfall_mw
    from reserve_calls
    where shortfall_mw > 0
    qualify row_number() over (partition by resource order by shortfall_mw desc, event_utc asc) = 1
),

hourly as (
    select
        held.hour_utc as start_utc,
        held.resource,
        held.account,
        held.zone,
        worst.event_utc,
        worst.assigned_mw,
        worst.shortfall_mw,
        quantity(sum(held.rt_mw)) as held_x12,
        quantity(sum(least(held.rt_mw, worst.shortfall_mw))) as forfeited_x12
    from reserve_intervals as held
    inner join worst on held.resource = worst.resource
    where held.product = 'synchronized' and held.rt_mw > 0
    group by all
)

select
    hourly.start_utc,
    hourly.resource,
    hourly.account,
    hourly.zone,
    hourly.event_utc,
    hourly.assigned_mw,
    hourly.shortfall_mw,
    quantity(per(hourly.held_x12, 12)) as held_mwh,
    quantity(per(hourly.forfeited_x12, 12)) as forfeited_mwh,
    exact(paid.da_credit + paid.balancing_credit) as credit,
    exact(divide(exact(credit * hourly.forfeited_x12), hourly.held_x12)) as forfeit
from hourly
inner join reserve_credits as paid
    on
        hourly.start_utc = paid.start_utc and hourly.resource = paid.resource
        and hourly.account = paid.account and hourly.zone = paid.zone
        and paid.product = 'synchronized'
where paid.da_credit + paid.balancing_credit > 0
