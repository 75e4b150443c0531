-- One row per account, hour, line item and resource, for the reserve or the make-whole lines.
-- A last row for each line's hour holds what rounding to the cent adds.
with resources as (
    select
        start_utc,
        account,
        line_item,
        item,
        max(share) as share,
        sum(if(component = 'day_ahead', amount, 0))::decimal(18, 6) as day_ahead,
        sum(if(component = 'balancing', amount, 0))::decimal(18, 6) as balancing,
        sum(if(component = 'forfeit', amount, 0))::decimal(18, 6) as forfeit,
        sum(if(component = 'make_whole', amount, 0))::decimal(18, 6) as make_whole,
        sum(if(component = 'lost_opportunity', amount, 0))::decimal(18, 6) as lost_opportunity,
        sum(amount)::decimal(18, 6) as amount
    from credits
    group by start_utc, account, line_item, item
),

remainders as (
    select
        start_utc,
        account,
        line_item,
        amount
    from line_items
    union all
    select
        start_utc,
        account,
        line_item,
        -amount as amount
    from resources
),

all_rows as (
    select * from resources
    union all by name
    select
        start_utc,
        account,
        line_item,
        'rounding' as item,
        sum(amount)::decimal(18, 6) as amount
    from remainders
    group by start_utc, account, line_item
    having sum(amount) != 0
),

reserves as (
    select
        start_utc,
        resource,
        case product when 'synchronized' then 2360 when 'secondary' then 2361 else 2362 end
            as line_item,
        string_agg(distinct zone, ', ' order by zone) as zone,
        sum(da_mw) as da_mw,
        max(da_price) as da_price,
        sum(rt_mw) as rt_mw,
        max(rt_price) as rt_price
    from reserve_credits
    group by start_utc, resource, product
)

select
    all_rows.*,
    reserves.zone,
    reserves.da_mw,
    reserves.da_price,
    reserves.rt_mw,
    reserves.rt_price
from all_rows
left join reserves
    on
        all_rows.start_utc = reserves.start_utc
        and all_rows.line_item = reserves.line_item
        and all_rows.item = reserves.resource
        and all_rows.share is not null
where
    list_contains(getvariable('lines'), all_rows.line_item)
    and (getvariable('account') is null or all_rows.account = getvariable('account'))
order by
    all_rows.account, all_rows.start_utc, all_rows.line_item, all_rows.share is null, all_rows.item
