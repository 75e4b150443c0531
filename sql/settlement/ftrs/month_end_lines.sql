-- Lines 2212 and 9212, posted in the month's last hour.
with last_hour as (
    select max(start_utc) as start_utc from hours
)

select
    last_hour.start_utc,
    repaid.account,
    2212 as line_item,
    -repaid.credit as amount
from month_end_credits as repaid
cross join last_hour
where repaid.credit <> 0
union all
select
    last_hour.start_utc,
    'OPERATOR' as account,
    9212 as line_item,
    sum(repaid.credit) as amount
from month_end_credits as repaid
cross join last_hour
group by last_hour.start_utc
having sum(repaid.credit) <> 0
