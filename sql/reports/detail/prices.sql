-- One row per interval and pnode of one market, with Data Miner's other fields.
with directory as (
    select
        operating_day,
        pnode,
        any_value(name) as name,
        any_value(type) as type,
        any_value(zone) as zone
    from input_pnodes
    group by operating_day, pnode
),

aggregates as (
    select distinct
        operating_day,
        aggregate
    from input_aggregates
)

select
    lmps.start_utc,
    lmps.pnode,
    coalesce(directory.name, lmps.pnode) as name,
    null::varchar as voltage,
    null::varchar as equipment,
    coalesce(
        directory.type,
        case
            when input_buses.bus is not null then 'BUS'
            when aggregates.aggregate is not null then 'AGGREGATE'
        end
    ) as type,
    coalesce(directory.zone, input_buses.zone) as zone,
    lmps.energy,
    lmps.lmp,
    lmps.congestion,
    lmps.loss,
    'True' as is_current,
    getvariable('versions')[list_position(getvariable('days'), lmps.operating_day)] as version
from lmps
left join directory
    on lmps.operating_day = directory.operating_day and lmps.pnode = directory.pnode
left join input_buses
    on lmps.operating_day = input_buses.operating_day and lmps.pnode = input_buses.bus
left join aggregates
    on lmps.operating_day = aggregates.operating_day and lmps.pnode = aggregates.aggregate
where lmps.market = getvariable('market')
order by lmps.start_utc, lmps.pnode
