-- One row per event and resource that was called: the synchronized reserve that it held in the
-- event's first interval, and how much of that it did not deliver.
select
    called.start_utc as event_utc,
    intervals.start_utc,
    called.resource,
    quantity(coalesce(sum(held.rt_mw), 0)) as assigned_mw,
    quantity(greatest(assigned_mw - greatest(min(called.response_mw), 0), 0)) as shortfall_mw
from input_reserve_events as called
inner join intervals
    on
        called.start_utc >= intervals.start_utc
        and called.start_utc < intervals.start_utc + interval 5 minute
left join reserve_intervals as held
    on
        intervals.start_utc = held.start_utc and called.resource = held.resource
        and held.product = 'synchronized'
group by called.start_utc, intervals.start_utc, called.resource
