-- One row per unit and hour of one day: what it was awarded, told to make, metered at and paid.
with scheduled as (
    select
        unit,
        account,
        bus as pnode,
        start_utc,
        if(market = 'da', mw, null) as award_mwh,
        if(market = 'rt', mw / 12, null) as instructed_mwh
    from schedules
),

supplied as (
    select
        unit,
        start_utc,
        desired_mw * minutes / 60 as instructed_mwh
    from input_dispatch
    where
        start_utc >= getvariable('start_utc')
        and not exists (
            select 1 from schedules
            where schedules.market = 'rt'
        )
),

-- Joint owners each hold a share, and the shares add up to the unit.
settled as (
    select
        item as unit,
        account,
        pnode,
        start_utc,
        da_mw as settled_award_mwh,
        rt_mwh as metered_mwh
    from positions
    where kind = 'generation' and item <> ''
),

paid as (
    select
        item as unit,
        start_utc,
        -amount as uplift
    from credits
    where line_item in (2370, 2375)
),

parts as (
    select * from scheduled
    union all by name
    select * from supplied
    union all by name
    select * from settled
    union all by name
    select * from paid
)

select
    parts.unit,
    time_bucket(interval 1 hour, parts.start_utc, getvariable('start_utc')) as start_utc,
    coalesce(min(input_units.account), min(parts.account)) as account,
    coalesce(min(parts.pnode), min(input_units.bus)) as pnode,
    coalesce(min(input_units.unit_type), if(count(input_storage.unit) > 0, 'storage', null))
        as unit_type,
    coalesce(sum(parts.settled_award_mwh), sum(parts.award_mwh))::double as award_mwh,
    sum(parts.instructed_mwh) as instructed_mwh,
    sum(parts.metered_mwh)::double as metered_mwh,
    coalesce(sum(parts.uplift), 0) as uplift
from parts
left join input_units on parts.unit = input_units.unit
left join input_storage on parts.unit = input_storage.unit
where getvariable('unit') is null or parts.unit = getvariable('unit')
group by all
order by all
