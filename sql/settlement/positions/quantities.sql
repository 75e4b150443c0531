-- One row per quantity to settle: `da` MW, `rt_hourly` MWh, and `rt` MW by the interval.
select * from da_quantities
union all
select * from hourly_quantities
union all
select * from interval_quantities
