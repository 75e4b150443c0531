-- One row per hour, aggregate and bus: the definition, with the prices that the bus detail needs.
select
    def.start_utc,
    def.aggregate,
    def.kind,
    def.bus,
    def.da_factor,
    def.rt_factor,
    def.da_basis,
    def.rt_basis,
    da.congestion as da_congestion,
    da.loss as da_loss,
    divide(rt.congestion_x12, 12) as rt_congestion,
    divide(rt.loss_x12, 12) as rt_loss
from definitions as def
left join da_prices as da on def.start_utc = da.start_utc and def.bus = da.pnode
left join hourly_prices as rt on def.start_utc = rt.start_utc and def.bus = rt.pnode
