-- One row per market, unit type and period: mean output. Where a market was run elsewhere,
-- awards and meters take the place of schedules. Storage counts only while it discharges.
with generation as (
    select * from positions
    where kind = 'generation'
),

settled as (
    select
        operating_day,
        'da' as market,
        start_utc,
        account,
        item as unit,
        da_mw::double as mwh
    from generation
    union all
    select
        operating_day,
        'rt' as market,
        start_utc,
        account,
        item as unit,
        rt_mwh::double as mwh
    from generation
),

energy as (
    select
        operating_day,
        market,
        start_utc,
        account,
        unit,
        mw / if(market = 'da', 1, 12) as mwh
    from schedules
    union all
    select settled.* from settled
    anti join schedules
        on settled.operating_day = schedules.operating_day and settled.market = schedules.market
)

select
    energy.market,
    coalesce(input_units.unit_type, if(input_storage.unit is null, 'No type given', 'storage'))
        as unit_type,
    periods.step,
    sum(if(input_storage.unit is null, energy.mwh, greatest(energy.mwh, 0)) / periods.length_h)
        as mw
from energy
asof inner join periods on energy.start_utc >= periods.start_utc
left join input_units
    on energy.operating_day = input_units.operating_day and energy.unit = input_units.unit
left join input_storage
    on energy.operating_day = input_storage.operating_day and energy.unit = input_storage.unit
where getvariable('account') is null or energy.account = getvariable('account')
group by all
order by all
