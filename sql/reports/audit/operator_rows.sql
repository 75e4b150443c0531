-- One row per order to a unit and control on a constraint that held in some priced interval.
-- An account sees every control, and the orders to units that it owns.
with owned as (
    select
        operating_day,
        unit
    from input_units
    where getvariable('account') is null or account = getvariable('account')
    union
    select
        operating_day,
        unit
    from input_unit_owners
    where account = getvariable('account')
),

entered as (
    select
        orders.operating_day,
        orders.start_utc,
        orders.end_utc,
        orders.unit as equipment,
        'Ordered ' || orders."order" as instruction,
        null::double as control_share,
        null::double as penalty,
        orders.reason,
        orders.source_file,
        orders.source_row
    from input_unit_orders as orders
    semi join owned on orders.operating_day = owned.operating_day and orders.unit = owned.unit
    union all
    select
        operating_day,
        start_utc,
        end_utc,
        facility as equipment,
        'Limit controlled' as instruction,
        control_share::double as control_share,
        penalty::double as penalty,
        reason,
        source_file,
        source_row
    from input_constraint_controls
)

select
    entered.start_utc,
    entered.end_utc,
    entered.equipment,
    entered.instruction,
    entered.control_share,
    entered.penalty,
    entered.reason,
    5 * count(*) as held_minutes,
    arg_max(entered.source_file || ', row ' || entered.source_row, entered.operating_day) as place
from entered
inner join rt_intervals as priced
    on
        entered.operating_day = priced.operating_day
        and entered.start_utc < priced.start_utc + interval 5 minute
        and (entered.end_utc is null or entered.end_utc > priced.start_utc)
group by all
order by all
