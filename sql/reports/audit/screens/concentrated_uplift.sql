-- One row for the unit, if any, that collects over half of the whole market's uplift.
with by_unit as (
    select
        item as unit,
        arg_max(account, share) as account,
        min(start_utc) as first_utc,
        count(distinct start_utc) as hours,
        -sum(amount) as uplift,
        -sum(sum(amount)) over () as market_uplift
    from credits
    where
        line_item in (2370, 2375)
        and operating_day in (
            select rules.operating_day from billing_rules as rules
            where rules.scope = 'market'
        )
    group by item
)

select
    account,
    unit as subject,
    first_utc,
    hours,
    uplift::decimal(18, 2) as amount,
    format('It collects {:.0f}% of all uplift.', 100 * uplift / market_uplift) as seen
from by_unit
where uplift >= 1000 and 2 * uplift > market_uplift
