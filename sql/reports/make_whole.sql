-- One row per owner, market, unit and hour of the units that earned make-whole or lost
-- opportunity: what the market paid them against what they offered to run for.
with paid as (
    select
        operating_day,
        account,
        item as unit,
        if(line_item = 2370, 'da', 'rt') as market,
        max(share) as share,
        -sum(amount) as credit
    from credits
    where
        line_item in (2370, 2375)
        and (getvariable('account') is null or account = getvariable('account'))
    group by all
    having sum(amount) != 0
)

select
    hourly.start_utc,
    paid.account,
    paid.unit,
    paid.market,
    paid.share,
    round(paid.credit, 2)::decimal(18, 2) as credit,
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
from paid
inner join make_whole_hours as hourly
    on
        paid.operating_day = hourly.operating_day
        and paid.unit = hourly.unit
        and paid.market = hourly.market
order by paid.account, paid.unit, paid.market, hourly.start_utc
