-- Line 2216. One row per hour, neighbour and flowgate: (our flow - our entitlement) x its shadow
-- price, interval by interval. Balancing congestion pays it, or receives it if it is negative.
select
    intervals.hour_utc as start_utc,
    gates.account,
    gates.facility,
    per(
        sum(
            wide(quantity(gates.flow_mw) - quantity(gates.limit_mw)) * quantity(gates.shadow_price)
        ),
        12
    ) as credit
from upstream_binding_constraints as gates
inner join intervals on gates.start_utc = intervals.start_utc
where gates.market = 'rt' and gates.kind = 'flowgate' and gates.account is not null
group by intervals.hour_utc, gates.account, gates.facility
