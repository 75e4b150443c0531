-- One row per hour and day-ahead load reduction. Load is charged congestion on those MW, though
-- they never flow. That is no rent, and its size depends on the reference, so FTRs must not get it.
select
    start_utc,
    item as resource,
    exact(-sum(da_congestion)) as amount
from position_amounts
where charge = 'response' and getvariable('cleared') and getvariable('scope') = 'market'
group by start_utc, item
having sum(da_congestion) <> 0
