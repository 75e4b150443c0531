-- Line 2340. One row per hour and resource: MW x score x (capability price + mileage ratio x
-- performance price) x hours, interval by interval.
select
    hour_utc as start_utc,
    resource,
    account,
    per(sum(mw), 12) as assigned_mwh,
    per(sum(scored_mw), 12) as scored_mwh,
    per(sum(mileage_mw), 12) as mileage_mwh,
    per(exact(sum(scored_mw * capability)), 12) as capability_credit,
    per(exact(sum(mileage_mw * performance)), 12) as performance_credit,
    per(exact(sum(wide(mw) * offer_price)), 12) as offer_cost
from regulation_intervals
group by hour_utc, resource, account
