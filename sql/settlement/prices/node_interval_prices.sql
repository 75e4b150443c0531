-- One row per five-minute interval and pnode at which a position varies within the hour.
with needed as (
    select distinct
        start_utc,
        pnode
    from position_hours
    where by_interval
),

-- A pnode that settles at its own price is an aggregate of one bus.
weights as (
    select
        needed.start_utc,
        needed.pnode,
        coalesce(def.bus, needed.pnode) as bus,
        coalesce(def.rt_factor, 1) as factor
    from needed
    left join aggregate_rt_prices as weighted
        on needed.start_utc = weighted.start_utc and needed.pnode = weighted.pnode
    left join definitions as def
        on weighted.start_utc = def.start_utc and weighted.pnode = def.aggregate
)

select
    spans.interval_utc as start_utc,
    weights.pnode,
    sum(wide(bus.energy) * weights.factor) + min(bus.energy) * (1 - sum(weights.factor)) as energy,
    sum(wide(bus.congestion) * weights.factor) as congestion,
    sum(wide(bus.loss) * weights.factor) as loss
from rt_prices as bus
inner join spans on bus.start_utc = spans.start_utc and bus.minutes = spans.minutes
inner join weights on spans.hour_utc = weights.start_utc and bus.pnode = weights.bus
where getvariable('balancing') = 'five_minute'
group by spans.interval_utc, weights.pnode
