-- One row per market, unit and hour of a run: what it earned and what it cost.
-- Start cost is spread over the time that the run is `economic`.
select
    online.market,
    online.start_utc,
    online.unit,
    units.account,
    units.bus,
    online.run_utc,
    online.economic,
    online.reliability,
    online.online_minutes,
    if(online.in_min_run or scheduled.unit is not null, 1, 2) as segment,
    if(online.market = 'da', scheduled.mw, ran.mwh) as mwh,
    if(online.market = 'da', scheduled.mw, ran.desired_mwh) as desired_mwh,
    online.market = 'da' or ran.follows as follows,
    cost.offer_price,
    coalesce(if(online.market = 'da', earned.da_energy, earned.total_energy), 0) as lmp_credit,
    coalesce(if(online.market = 'da', earned.da_reserve, earned.total_reserve), 0)
        as reserve_credit,
    cost.offer_cost,
    coalesce(divide(
        sum(online.startup_cost) over run * cast(online.economic as integer)
        * cast(online.online_minutes as integer),
        sum(online.online_minutes) filter (where online.economic) over run
    ), 0) as startup_cost,
    divide(wide(units.no_load_cost) * cast(online.online_minutes as integer), 60) as no_load_cost
from online_hours as online
inner join input_units as units on online.unit = units.unit
-- `warnings` names a unit that has no cost here, for want of an offer or a meter.
inner join offer_costs as cost
    on online.market = cost.market and online.start_utc = cost.start_utc and online.unit = cost.unit
left join da_commitments as scheduled
    on online.start_utc = scheduled.start_utc and online.unit = scheduled.unit
left join following as ran on online.start_utc = ran.start_utc and online.unit = ran.unit
left join unit_revenues as earned
    on online.start_utc = earned.start_utc and online.unit = earned.unit
window run as (partition by online.market, online.unit, online.run_utc)
