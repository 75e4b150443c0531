-- One row per hour, account and part of a credit that a pool funds, unrounded.
-- Joint owners take their shares.
with earnings as (
    select
        start_utc,
        account,
        if(market = 'da', 2370, 2375) as line_item,
        unnest(['make_whole', 'lost_opportunity']) as component,
        unit as item,
        pool,
        exact(unnest([make_whole, lost_opportunity])) as earned
    from make_whole_hours
    union all
    select
        unnest([awarded_utc, moved_utc]) as start_utc,
        account,
        unnest([2370, 2375]) as line_item,
        'make_whole' as component,
        unit as item,
        unnest(['', 'deviations']) as pool,
        exact(unnest([da_make_whole, rt_make_whole])) as earned
    from storage_make_whole
    union all
    select
        start_utc,
        account,
        case product when 'synchronized' then 2360 when 'secondary' then 2361 else 2362 end
            as line_item,
        unnest(['day_ahead', 'balancing']) as component,
        resource as item,
        zone as pool,
        unnest([da_credit, balancing_credit]) as earned
    from reserve_credits
    union all
    select
        start_utc,
        account,
        2360 as line_item,
        'forfeit' as component,
        resource as item,
        zone as pool,
        -forfeit as earned
    from reserve_forfeits
    union all
    select
        start_utc,
        account,
        if(market = 'da', 2240, 2241) as line_item,
        unnest(['energy', 'make_whole']) as component,
        resource as item,
        '' as pool,
        unnest([lmp_credit, make_whole]) as earned
    from response_credits
    union all
    select
        start_utc,
        account,
        2340 as line_item,
        unnest(['capability', 'performance']) as component,
        resource as item,
        '' as pool,
        unnest([capability_credit, performance_credit]) as earned
    from regulation_credits
    union all
    select
        start_utc,
        account,
        2216 as line_item,
        'flowgate' as component,
        facility as item,
        '' as pool,
        credit as earned
    from flowgate_credits
)

select
    earnings.start_utc,
    coalesce(owners.account, earnings.account) as account,
    earnings.line_item,
    earnings.component,
    earnings.item,
    earnings.pool,
    coalesce(owners.share, 1) as share,
    -coalesce(per(earnings.earned * owners.share, 1), earnings.earned) as amount
from earnings
left join owners on earnings.item = owners.unit and earnings.line_item not in (2216, 2240, 2241)
where earnings.earned <> 0
