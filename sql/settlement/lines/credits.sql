-- One row per hour, account and part of a make-whole, reserve or load response credit, unrounded.
-- A run's credit posts in equal parts over its hours. Joint owners take their shares.
with uplift as (
    select
        ran.start_utc,
        runs.account,
        if(runs.market = 'da', 2370, 2375) as line_item,
        unnest(['make_whole', 'lost_opportunity']) as component,
        runs.unit as item,
        case
            when runs.market = 'da' then ''
            when runs.reliability then 'reliability'
            else 'deviations'
        end as pool,
        unnest([per(runs.make_whole, runs.hours), per(runs.lost_opportunity, runs.hours)]) as earned
    from make_whole_runs as runs
    inner join make_whole_hours as ran
        on runs.market = ran.market and runs.unit = ran.unit and runs.run_utc = ran.run_utc
),

earnings as (
    select * from uplift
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
left join owners on earnings.item = owners.unit and earnings.line_item not in (2240, 2241)
where earnings.earned <> 0
