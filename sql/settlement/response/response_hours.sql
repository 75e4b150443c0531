-- One row per hour and demand resource: what it was told to reduce, did reduce, and earned for it.
-- Price-responsive demand has none: it saves the price of what it does not take, and earns no more.
with responsive as (
    select
        start_utc,
        resource
    from input_demand_response
    where kind = 'price_responsive'
),

awards as (
    select
        start_utc,
        item,
        mw
    from da_quantities
    where kind = 'response'
),

named as (
    select
        spans.interval_utc,
        given.resource,
        given.instructed_mw
    from input_reductions as given
    inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
    where given.market = 'rt'
),

-- Whether it was due to be reducing as the day began: falling short then earns no new shutdown.
midnight as (
    select
        resource,
        coalesce(max(instructed_mw), max(mw)) > 0 as reducing
    from (
        select
            start_utc,
            resource,
            mw,
            if(market = 'rt', instructed_mw, null) as instructed_mw,
            minutes
        from input_reductions
        union all
        select
            start_utc,
            resource,
            mw,
            null as instructed_mw,
            if(market = 'da', 60, 5) as minutes
        from prior_response_schedules
    ) as records
    where start_utc + to_minutes(minutes) = getvariable('day_start_utc')
    group by resource
),

-- Where nothing says what was asked, a dispatched reduction is its own instruction.
-- An award is always due.
told as (
    select
        made.*,
        coalesce(awards.mw, 0) as da_mw,
        coalesce(
            named.instructed_mw,
            greatest(
                awards.mw,
                coalesce(if(own.self_scheduled, 0, own.mw), if(made.self_scheduled, 0, made.mw))
            )
        ) as instructed_mw
    from scheduled_intervals as made
    anti join responsive on made.hour_utc = responsive.start_utc and made.item = responsive.resource
    left join awards on made.hour_utc = awards.start_utc and made.item = awards.item
    left join named on made.start_utc = named.interval_utc and made.item = named.resource
    left join upstream_response_schedules as own
        on own.market = 'rt' and made.start_utc = own.start_utc and made.item = own.resource
    where made.kind = 'response'
),

marked as (
    select
        told.*,
        told.instructed_mw > 0 and not coalesce(
            lag(told.instructed_mw) over so_far > 0
            and lag(told.start_utc) over so_far = told.start_utc - interval 5 minute,
            told.start_utc = getvariable('day_start_utc') and midnight.reducing is true
        ) as begins
    from told
    left join midnight on told.item = midnight.resource
    window so_far as (partition by told.item order by told.start_utc)
),

hourly as (
    select
        hour_utc as start_utc,
        item as resource,
        min(account) as account,
        min(pnode) as pnode,
        max(da_mw) as da_mw,
        mean_mw(mw) as rt_mwh,
        mean_mw(if(self_scheduled, 0, mw)) as dispatched_mwh,
        mean_mw(instructed_mw) as instructed_mwh,
        cast(count(*) filter (where begins) as integer) as shutdowns
    from marked
    group by hour_utc, item
),

earned as (
    select
        start_utc,
        item,
        -sum(per(da_energy + da_congestion + da_loss, 1)) as da,
        -sum(balancing_energy + balancing_congestion + balancing_loss) as balancing
    from positions
    where charge = 'response'
    group by start_utc, item
)

-- Below the net benefits price a reduction is not paid, but a paid award is still bought back.
select
    hourly.*,
    quantity(da.energy + da.congestion + da.loss) as da_lmp,
    quantity(per(coalesce(
        rt.energy_x12 + rt.congestion_x12 + rt.loss_x12,
        idle.energy_x12 + idle.congestion_x12 + idle.loss_x12
    ), 12)) as rt_lmp,
    if(da_lmp < threshold.price, 0, hourly.da_mw) as paid_da_mw,
    if(rt_lmp < threshold.price, paid_da_mw, null) as most_paid_mwh,
    least(
        if(getvariable('self_scheduled_response_paid'), hourly.rt_mwh, hourly.dispatched_mwh),
        most_paid_mwh
    ) as paid_rt_mwh,
    if(paid_da_mw = 0, 0, earned.da) as da_credit,
    coalesce(if(
        paid_da_mw = hourly.da_mw and paid_rt_mwh = hourly.rt_mwh,
        earned.balancing, exact(wide(paid_rt_mwh - paid_da_mw) * rt_lmp)
    ), 0) as rt_credit
from hourly
cross join net_benefits_price as threshold
left join earned on hourly.start_utc = earned.start_utc and hourly.resource = earned.item
left join node_da_prices as da on hourly.start_utc = da.start_utc and hourly.pnode = da.pnode
left join node_rt_prices as rt on hourly.start_utc = rt.start_utc and hourly.pnode = rt.pnode
left join hourly_prices as idle on hourly.start_utc = idle.start_utc and hourly.pnode = idle.pnode
where hourly.da_mw <> 0 or hourly.rt_mwh <> 0 or hourly.instructed_mwh <> 0
