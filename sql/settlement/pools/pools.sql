-- One row per hour and pool in `market` scope: what is to be shared, and by what.
-- Make-whole is pooled over the day, and is charged in its first hour.
with parts as (
    select
        start_utc as hour_utc,
        if(line_item = 1215, 2215, 2220) as line_item,
        '' as pool,
        'real-time load and exports' as basis,
        amount
    from energy_congestion_and_losses
    where line_item <> 1210
    union all
    select
        start_utc as hour_utc,
        unnest([1230, 2220]) as line_item,
        '' as pool,
        unnest(['real-time load', 'real-time load and exports']) as basis,
        unnest([amount, -amount]) as amount
    from inadvertent_energy
    union all
    -- Balancing congestion funds line 2216, and the charge numbered 1000 below it any other credit.
    select
        start_utc as hour_utc,
        if(line_item = 2216, 2215, line_item - 1000) as line_item,
        pool,
        case
            when credit_lines.line_item = 2216 then 'real-time load and exports'
            when credit_lines.line_item = 2370 then 'day-ahead withdrawals'
            when credit_lines.line_item = 2375
                then regexp_replace(pool, '^reliability', 'real-time load and exports')
            when pool in ('', 'RTO') then 'real-time load'
            else 'real-time load in ' || pool
        end as basis,
        amount
    from credit_lines
)

select
    line_item in (1370, 1375) as daily,
    if(daily, getvariable('day_start_utc'), hour_utc) as start_utc,
    line_item,
    pool,
    basis,
    cents(-sum(amount)) as amount
from parts
where getvariable('scope') = 'market'
group by all
having sum(amount) <> 0
