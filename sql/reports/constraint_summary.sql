-- One row per constraint and market, by the sum of shadow price x hours.
with binding as (
    select
        *,
        if(market = 'da', 1, 1 / 12) as duration_h
    from binding_constraints
    where list_contains(getvariable('days'), operating_day)
)

select
    constraint_name,
    if(market = 'da', 'Day-ahead', 'Real-time') as market_name,
    sum(duration_h) as duration_h,
    max(limit_mw) as limit_mw,
    max(violation_mw) as violation_mw,
    avg(shadow_price) as mean_price,
    max(shadow_price) as highest_price,
    sum(shadow_price * duration_h) as price_hours
from binding
group by constraint_name, market_name
order by price_hours desc, constraint_name asc, market_name asc
