-- One row per owner, unit and hour of the runs that earned make-whole or lost opportunity:
-- what the market paid them against what they offered to run for.
with owners as (
    select
        operating_day,
        account,
        item as unit,
        max(share) as share
    from credits
    where
        line_item in (2370, 2375)
        and (getvariable('account') is null or account = getvariable('account'))
    group by operating_day, account, item
)

select
    hourly.start_utc,
    owners.account,
    hourly.unit,
    hourly.market,
    hourly.run_utc,
    owners.share,
    paid.make_whole::decimal(18, 6) as make_whole,
    paid.lost_opportunity::decimal(18, 6) as lost_opportunity,
    hourly.segment,
    hourly.mwh::decimal(18, 3) as mwh,
    hourly.lmp::decimal(18, 6) as lmp,
    hourly.offer_price::decimal(18, 6) as offer_price,
    hourly.lmp_credit::decimal(18, 6) as lmp_credit,
    (hourly.reserve_credit + hourly.da_make_whole)::decimal(18, 6) as other_credits,
    hourly.offer_cost::decimal(18, 6) as offer_cost,
    hourly.startup_cost::decimal(18, 6) as startup_cost,
    hourly.no_load_cost::decimal(18, 6) as no_load_cost,
    (hourly.offer_cost + hourly.startup_cost + hourly.no_load_cost)::decimal(18, 6) as total_cost,
    hourly.net::decimal(18, 6) as net,
    hourly.forgone_profit::decimal(18, 6) as forgone_profit
from make_whole_runs as paid
inner join owners on paid.operating_day = owners.operating_day and paid.unit = owners.unit
inner join make_whole_hours as hourly
    on paid.unit = hourly.unit and paid.market = hourly.market and paid.run_utc = hourly.run_utc
where paid.make_whole != 0 or paid.lost_opportunity != 0
order by owners.account, hourly.unit, hourly.market, hourly.start_utc
