-- One row per interval and pnode of one market, with Data Miner's other fields.
with directory as (
    select
        pnode,
        any_value(name) as name,
        any_value(type) as type,
        any_value(zone) as zone
    from input_pnodes
    group by pnode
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
            when lmps.pnode in (select known.aggregate from input_aggregates as known)
                then 'AGGREGATE'
        end
    ) as type,
    coalesce(directory.zone, input_buses.zone) as zone,
    lmps.energy,
    lmps.lmp,
    lmps.congestion,
    lmps.loss,
    'True' as is_current,
    getvariable('version') as version
from lmps
left join directory on lmps.pnode = directory.pnode
left join input_buses on lmps.pnode = input_buses.bus
where lmps.market = getvariable('market')
order by lmps.start_utc, lmps.pnode
