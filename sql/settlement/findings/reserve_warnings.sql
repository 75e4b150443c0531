-- One row per event and resource that may be missing from it, or misnamed in it.
with holders as (
    select
        start_utc,
        resource,
        account,
        zone
    from reserve_intervals
    where product = 'synchronized' and rt_mw > 0
),

-- An event that calls a resource of the RTO calls every sub-zone too.
reached as (
    select distinct
        calls.event_utc,
        calls.start_utc,
        holders.zone
    from reserve_calls as calls
    inner join holders on calls.start_utc = holders.start_utc and calls.resource = holders.resource
)

select distinct
    'reserve_not_called' as name,
    holders.account,
    reached.event_utc as start_utc,
    [holders.resource] as facts
from reached
inner join holders
    on reached.start_utc = holders.start_utc and reached.zone in (holders.zone, 'RTO')
anti join reserve_calls as calls
    on reached.event_utc = calls.event_utc and holders.resource = calls.resource
union all
select
    'called_without_reserve' as name,
    null as account,
    event_utc as start_utc,
    [resource] as facts
from reserve_calls
where assigned_mw = 0
