-- One row per unit and hour of a run: why it ran, and so which pool pays its balancing uplift.
-- An hour with no cause of its own, as in a minimum run, takes its segment's or else its run's.
with stated as (
    select
        told.hour_utc,
        told.unit,
        arg_min(
            struct_pack(
                cause := coalesce(
                    if(told.stood_down and told.ordered_off, 'operator', null),
                    if(told.supplied, null, own.committed_for),
                    if(told.reliability, 'reliability', null)
                ),
                reliability := told.reliability,
                constraint_name := if(told.supplied, null, own.committed_constraint),
                facility := if(told.supplied, null, own.constraint_facility)
            ),
            told.start_utc
        ) as why
    from unit_intervals as told
    left join upstream_schedules as own
        on own.market = 'rt' and told.start_utc = own.start_utc and told.unit = own.unit
    where
        told.reliability or told.stood_down and told.ordered_off
        or own.committed_for is not null and not told.supplied
    group by told.hour_utc, told.unit
),

filled as (
    select
        ran.start_utc,
        ran.unit,
        coalesce(
            last_value(stated.why ignore nulls) over (the_segment order by ran.start_utc asc),
            last_value(stated.why ignore nulls) over (the_segment order by ran.start_utc desc),
            last_value(stated.why ignore nulls) over (the_run order by ran.start_utc asc)
        ) as why
    from run_hours as ran
    left join stated on ran.start_utc = stated.hour_utc and ran.unit = stated.unit
    window
        the_segment as (partition by ran.unit, ran.run_utc, ran.segment),
        the_run as (partition by ran.unit, ran.own_run_utc)
),

causes as (
    select
        start_utc,
        unit,
        unnest(why) -- noqa: AL03
    from filled
),

facilities as (
    select
        branch as facility,
        branch
    from input_branches
    union all
    select
        interface as facility,
        branch
    from input_interfaces
),

local_facilities as (
    select
        facilities.facility,
        min(near.region) as region
    from facilities
    inner join input_branches as branches on facilities.branch = branches.branch
    left join input_buses as near on branches.from_bus = near.bus
    left join input_buses as far on branches.to_bus = far.bus
    group by facilities.facility
    having bool_and(coalesce(near.region = far.region, false)) and count(distinct near.region) = 1
)

select
    causes.start_utc,
    causes.unit,
    causes.cause,
    causes.constraint_name,
    local_facilities.region,
    coalesce(causes.reliability or causes.cause in ('reserve', 'operator'), false) as reliability
from causes
left join local_facilities on causes.facility = local_facilities.facility
