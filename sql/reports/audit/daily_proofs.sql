-- One row per day: what its ledger sums to, and on how many lines it departs from the hourly bill.
with hourly as (
    select
        operating_day,
        account,
        line_item,
        sum(amount) as amount
    from line_items
    group by operating_day, account, line_item
),

compared as (
    select
        coalesce(bills.operating_day, hourly.operating_day) as operating_day,
        coalesce(bills.amount, 0) as posted,
        coalesce(hourly.amount, 0) as computed
    from bills
    full join hourly
        on
            bills.operating_day = hourly.operating_day
            and bills.account = hourly.account
            and bills.line_item = hourly.line_item
)

select
    coalesce(billing_rules.operating_day, compared.operating_day) as operating_day,
    any_value(billing_rules.scope) as scope,
    coalesce(sum(compared.posted), 0) as total,
    count(*) filter (where compared.posted != compared.computed) as departures
from billing_rules
full join compared on billing_rules.operating_day = compared.operating_day
group by all
order by all
