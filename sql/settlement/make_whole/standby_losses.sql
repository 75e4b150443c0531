-- One row per idle `economic` unit and hour in which its reserve lost money. The dispatch took its
-- day-ahead award away, as when it had to rest after a run, and it bought that back at a loss.
with idle as (
    select
        told.hour_utc as start_utc,
        told.unit
    from unit_intervals as told
    anti join run_hours as ran on told.hour_utc = ran.start_utc and told.unit = ran.unit
    group by told.hour_utc, told.unit
    having bool_and(told.economic and told.status = 'economic' and not told.restricted)
)

select
    idle.start_utc,
    idle.unit,
    held.account,
    exact(sum(held.da_credit + held.balancing_credit)) as net
from idle
inner join reserve_credits as held on idle.start_utc = held.start_utc and idle.unit = held.resource
-- A supplied award does not say who took it away.
where getvariable('reserves_priced')
group by idle.start_utc, idle.unit, held.account
having net < 0
