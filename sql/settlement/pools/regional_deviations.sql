-- One row per hour, account, zone and region: its absolute difference from day-ahead, netted within
-- the zone, with withdrawals and injections apart. A unit has none in the intervals in which it
-- follows dispatch, and cannot net one of its other intervals against another. Storage is
-- judged by the hour.
with strays as (
    select
        made.hour_utc,
        made.unit,
        bool_or(made.follows) as excused,
        quantity(per(sum(if(made.follows, 0, made.mw - made.da_mw)), 12)) as net_mwh,
        quantity(per(sum(if(made.follows, 0, abs(made.mw - made.da_mw))), 12)) as gross_mwh
    from unit_outputs as made
    semi join instructions as told on made.hour_utc = told.hour_utc and made.unit = told.unit
    group by made.hour_utc, made.unit
    union all
    select
        start_utc as hour_utc,
        unit,
        true as excused,
        0 as net_mwh,
        0 as gross_mwh
    from storage_hours
    where follows
),

parts as (
    select
        held.start_utc,
        held.account,
        zones.zone,
        held.region,
        held.direction,
        held.item,
        strays.excused,
        quantity(sum(wide(held.rt_mwh - held.da_mw) * held.share)) as whole_mwh,
        quantity(wide(min(strays.net_mwh)) * coalesce(min(owners.share), 1)) as net_mwh,
        quantity(wide(min(strays.gross_mwh)) * coalesce(min(owners.share), 1)) as gross_mwh
    from regional_positions as held
    left join pnode_zones as zones on held.pnode = zones.pnode
    left join strays
        on held.kind = 'generation' and held.start_utc = strays.hour_utc and held.item = strays.unit
    left join owners on strays.unit = owners.unit and held.account = owners.account
    where
        held.charge = 'implicit'
        and (held.kind <> 'bilateral' or getvariable('bilateral_deviations'))
        or held.kind = 'utc' and held.direction = 1 and getvariable('utc_uplift') = 'both'
    group by all
),

netted as (
    select
        start_utc,
        account,
        zone,
        region,
        abs(sum(if(excused, net_mwh, whole_mwh))) + coalesce(sum(gross_mwh - abs(net_mwh)), 0)
            as mwh
    from parts
    group by start_utc, account, zone, region, direction
)

select
    start_utc,
    account,
    zone,
    region,
    sum(mwh) as mwh
from netted
group by start_utc, account, zone, region
having sum(mwh) > 0
