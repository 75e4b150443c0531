-- One row per hour and account: its absolute difference from day-ahead, netted within a zone, with
-- withdrawals and injections apart. A unit that follows dispatch has none.
with netted as (
    select
        held.start_utc,
        held.account,
        zones.zone,
        abs(sum(held.rt_mwh - held.da_mw)) as mwh
    from position_hours as held
    left join pnode_zones as zones on held.pnode = zones.pnode
    anti join following as ran
        on
            held.kind = 'generation' and held.start_utc = ran.start_utc and held.item = ran.unit
            and ran.follows and not ran.unavailable
    where held.charge = 'implicit'
    group by held.start_utc, held.account, zones.zone, held.direction
)

select
    start_utc,
    account,
    zone,
    sum(mwh) as mwh
from netted
group by start_utc, account, zone
