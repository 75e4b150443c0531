-- One row per market, unit and hour of a run: what it earned and what it cost.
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
    part.segment,
    if(online.market = 'da', scheduled.mw, ran.mwh) as mwh,
    if(online.market = 'da', scheduled.mw, ran.desired_mwh) as desired_mwh,
    online.market = 'da' or ran.follows as follows,
    cost.offer_price,
    coalesce(if(online.market = 'da', earned.da_energy, earned.total_energy), 0) as lmp_credit,
    coalesce(if(online.market = 'da', earned.da_reserve, earned.total_reserve), 0)
        as reserve_credit,
    cost.offer_cost,
    part.amortised_start as startup_cost,
    divide(wide(units.no_load_cost) * cast(online.online_minutes as integer), 60) as no_load_cost
from online_hours as online
inner join input_units as units on online.unit = units.unit
inner join run_segments as part
    on online.market = part.market and online.start_utc = part.start_utc and online.unit = part.unit
-- `bill_warnings` names a unit that has no cost here, for want of an offer or a meter.
inner join offer_costs as cost
    on online.market = cost.market and online.start_utc = cost.start_utc and online.unit = cost.unit
left join da_commitments as scheduled
    on online.start_utc = scheduled.start_utc and online.unit = scheduled.unit
left join following as ran on online.start_utc = ran.start_utc and online.unit = ran.unit
left join unit_revenues as earned
    on online.start_utc = earned.start_utc and online.unit = earned.unit
