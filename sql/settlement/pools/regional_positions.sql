-- One row per hour, position and region that it counts in. The region '' is the whole market.
-- Other regions appear only if they are charged. An aggregate counts by its real-time factors.
with charged_buses as (
    select
        buses.bus,
        buses.region
    from input_buses as buses
    semi join run_causes as causes on buses.region = causes.region
),

shares as (
    select
        hours.start_utc,
        charged_buses.bus as pnode,
        charged_buses.region,
        quantity(1) as share
    from charged_buses
    cross join hours
    union all
    select
        parts.start_utc,
        parts.aggregate as pnode,
        charged_buses.region,
        quantity(sum(parts.rt_factor)) as share
    from aggregate_buses as parts
    inner join charged_buses on parts.bus = charged_buses.bus
    group by parts.start_utc, parts.aggregate, charged_buses.region
)

select
    *, -- noqa: AM04
    '' as region,
    quantity(1) as share
from position_hours
union all
select
    held.*,
    shares.region,
    shares.share
from position_hours as held
inner join shares on held.start_utc = shares.start_utc and held.pnode = shares.pnode
