-- One row per metered unit and five-minute interval of a run's hour: the prices at its meter.
--   lmp:         what a follower's MW are billed at, under the balancing rule
--   billed_lmp:  what its own MW were billed at
--   plain_lmp:   `lmp` without an emergency action's adder, and null where that is unknown
--   signal:      the plain price of its instruction's period, which it would have chased
-- The two markets spread a fast start's cost differently over time. So a unit at its award, while
-- real time has started nothing, chases the dispatch run's price: that gap is no lost opportunity.
with outputs as (
    select
        outputs.start_utc,
        outputs.hour_utc,
        outputs.unit,
        outputs.timed,
        units.bus,
        coalesce(metered.pnode, units.bus) as pnode
    from unit_outputs as outputs
    semi join run_hours as ran on outputs.hour_utc = ran.start_utc and outputs.unit = ran.unit
    inner join input_units as units on outputs.unit = units.unit
    left join hourly_prices as metered
        on outputs.hour_utc = metered.start_utc and outputs.pnode = metered.pnode
),

hourly as (
    select
        start_utc,
        pnode,
        quantity(per(energy_x12 + congestion_x12 + loss_x12, 12)) as lmp
    from hourly_prices
    where pnode in (select distinct outputs.pnode from outputs)
),

five_minute as (
    select
        start_utc,
        pnode,
        quantity(energy + congestion + loss) as lmp
    from rt_prices
    where minutes = 5 and pnode in (select distinct outputs.pnode from outputs)
),

in_action as (
    select distinct
        intervals.start_utc,
        units.unit
    from input_events as events
    inner join intervals
        on
            events.start_utc < intervals.start_utc + interval 5 minute
            and coalesce(events.end_utc, getvariable('day_end_utc')) > intervals.start_utc
    cross join input_units as units
    left join pnode_zones as placed on units.bus = placed.pnode
    left join input_reserve_zones as nested on placed.zone = nested.zone
    where
        ends_with(events.kind, '_action')
        and (events.zone in ('RTO', placed.zone, nested.reserve_zone) or placed.zone is null)
),

shaped as (
    select distinct
        hour_utc,
        unit
    from interval_meters
    where kind = 'generation'
),

with_starts as (
    select distinct start_utc from unit_intervals
    where online and not scheduled and desired_mw > 0
),

priced as (
    select
        outputs.start_utc,
        outputs.hour_utc,
        outputs.unit,
        outputs.timed,
        shaped.unit is not null as by_interval,
        quantity(da.energy + da.congestion + da.loss) as da_lmp,
        hourly.lmp as hour_lmp,
        coalesce(five_minute.lmp, hour_lmp) as interval_lmp,
        in_action.unit is not null as has_adder,
        -- A corrected price is no longer that run's.
        if(
            with_starts.start_utc is null
            and outputs.pnode not in (select distinct given.pnode from input_prices_rt as given),
            quantity(own.dispatch_rate), null
        ) as foreseen_rate,
        -- The dispatch run knows no adder.
        case
            when not has_adder then interval_lmp
            when own.dispatch_rate is not null then least(interval_lmp, quantity(own.dispatch_rate))
        end as plain
    from outputs
    left join node_da_prices as da on outputs.hour_utc = da.start_utc and outputs.pnode = da.pnode
    left join hourly on outputs.hour_utc = hourly.start_utc and outputs.pnode = hourly.pnode
    left join five_minute
        on outputs.start_utc = five_minute.start_utc and outputs.pnode = five_minute.pnode
    left join in_action on outputs.start_utc = in_action.start_utc and outputs.unit = in_action.unit
    left join with_starts on outputs.start_utc = with_starts.start_utc
    left join shaped on outputs.hour_utc = shaped.hour_utc and outputs.unit = shaped.unit
    left join upstream_schedules as own
        on own.market = 'rt' and outputs.start_utc = own.start_utc and outputs.unit = own.unit
)

select
    priced.start_utc,
    priced.unit,
    priced.da_lmp,
    priced.hour_lmp,
    if(priced.timed or priced.by_interval, priced.interval_lmp, priced.hour_lmp) as lmp,
    if(priced.by_interval, priced.interval_lmp, priced.hour_lmp) as billed_lmp,
    if(
        bool_or(priced.has_adder) over the_hour,
        quantity(
            per(sum(priced.plain) over the_hour, nullif(count(priced.plain) over the_hour, 0))
        ),
        priced.hour_lmp
    ) as plain_hour_lmp,
    case
        when priced.plain is null then null
        when priced.timed or priced.by_interval then priced.plain
        else plain_hour_lmp
    end as plain_lmp,
    case
        when told.instruction_minutes = 60 then plain_hour_lmp
        when
            told.scheduled and not told.supplied and exact(abs(told.desired_mw - told.da_mw))
            <= exact(wide(told.da_mw) * getvariable('following_tolerance'))
            then coalesce(priced.foreseen_rate, priced.plain)
        else priced.plain
    end as signal
from priced
inner join unit_intervals as told on priced.start_utc = told.start_utc and priced.unit = told.unit
window the_hour as (partition by priced.unit, priced.hour_utc)
