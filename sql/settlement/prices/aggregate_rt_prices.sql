-- One row per hour and aggregate whose buses are all priced: unrounded real-time prices.
-- Bus by bus, balancing is the sum of price x (load x RT factor - demand x DA factor). That equals
-- load x sum(price x RT factor) - demand x sum(price x DA factor), so the buses are summed once
-- here and not once per account. The second sum is the `buyback` price.
select
    def.start_utc,
    def.aggregate as pnode,
    sum(wide(bus.energy_x12) * def.rt_factor)
    + min(bus.energy_x12) * (1 - sum(def.rt_factor)) as energy_x12,
    sum(wide(bus.congestion_x12) * def.rt_factor) as congestion_x12,
    sum(wide(bus.loss_x12) * def.rt_factor) as loss_x12,
    sum(wide(bus.energy_x12) * def.da_factor)
    + min(bus.energy_x12) * (1 - sum(def.da_factor)) as buyback_energy_x12,
    sum(wide(bus.congestion_x12) * def.da_factor) as buyback_congestion_x12,
    sum(wide(bus.loss_x12) * def.da_factor) as buyback_loss_x12
from definitions as def
left join hourly_prices as bus on def.start_utc = bus.start_utc and def.bus = bus.pnode
group by def.start_utc, def.aggregate
having count(bus.pnode) = count(*) and sum(def.da_factor) > 0 and sum(def.rt_factor) > 0
