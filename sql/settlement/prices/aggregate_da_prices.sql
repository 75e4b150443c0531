-- One row per hour and aggregate whose buses are all priced: the unrounded day-ahead price.
select
    def.start_utc,
    def.aggregate as pnode,
    -- Energy has one price across an island, even if rounded factors do not add up to 1.
    sum(wide(bus.energy) * def.da_factor) + min(bus.energy) * (1 - sum(def.da_factor)) as energy,
    sum(wide(bus.congestion) * def.da_factor) as congestion,
    sum(wide(bus.loss) * def.da_factor) as loss
from definitions as def
left join da_prices as bus on def.start_utc = bus.start_utc and def.bus = bus.pnode
where def.da_factor <> 0
group by def.start_utc, def.aggregate
having count(bus.pnode) = count(*)
