-- Lines 2240 and 2241. One row per market, hour and demand resource: reduction x LMP, and its part
-- of the make-whole of its spell, which is a run of hours with an award or an instruction.
-- As for a unit, the loss is the smaller of the losses as made and as due, and is paid once.
-- An hour that misses its instruction by over 20% bears its own loss.
with blocks as (
    select
        offer.start_utc,
        offer.resource,
        offer.price,
        offer.shutdown_cost,
        sum(offer.mw) over curve - offer.mw as from_mw,
        if(lead(offer.mw) over curve is null, null, offer.mw) as width_mw
    from input_demand_response as offer
    cross join net_benefits_price as threshold
    window
        curve as (
            partition by offer.start_utc, offer.resource order by offer.price, offer.mw
            rows unbounded preceding
        )
    qualify (
        min(offer.price) over (partition by offer.start_utc, offer.resource) < threshold.price
    ) is not true
),

costs as (
    select
        held.start_utc,
        held.resource,
        exact(max(blocks.shutdown_cost)) as shutdown_cost,
        sum(block_cost(blocks, held.da_mw)) as da_cost, -- noqa: RF02
        sum(block_cost(blocks, held.dispatched_mwh)) as made_cost, -- noqa: RF02
        sum(block_cost(blocks, held.instructed_mwh)) as due_cost -- noqa: RF02
    from response_hours as held
    inner join blocks on held.start_utc = blocks.start_utc and held.resource = blocks.resource
    where held.da_mw > 0 or held.instructed_mwh > 0
    group by held.start_utc, held.resource
),

marked as (
    select
        held.*,
        costs.* exclude (start_utc, resource), -- noqa: RF02
        costs.resource is not null as in_spell,
        lag(held.start_utc) over so_far = held.start_utc - interval 1 hour as adjoins,
        in_spell and (adjoins and lag(costs.resource) over so_far is not null) is not true
            as begins,
        held.da_mw > 0 and (adjoins and lag(held.da_mw) over so_far > 0) is not true as da_begins,
        abs(held.dispatched_mwh - held.instructed_mwh) * 5 <= held.instructed_mwh as delivered
    from response_hours as held
    left join costs on held.start_utc = costs.start_utc and held.resource = costs.resource
    window so_far as (partition by held.resource order by held.start_utc)
),

spells as (
    select
        *,
        if(
            in_spell,
            max(if(begins, start_utc, null)) over (partition by resource order by start_utc), null
        ) as spell_utc,
        coalesce(shutdown_cost * cast(da_begins as integer), 0) as da_shutdown,
        coalesce(shutdown_cost * shutdowns, 0) as rt_shutdown
    from marked
),

nets as (
    select
        *,
        count(*) over spell as hours,
        count(*) filter (where da_mw > 0) over spell as da_hours,
        da_credit + rt_credit - per(sum(rt_shutdown) over spell, hours) as before_offer,
        if(
            da_mw > 0,
            da_credit - da_cost - per(sum(da_shutdown) over spell, nullif(da_hours, 0)), 0
        ) as da_net,
        before_offer - made_cost + exact(greatest(
            wide(greatest(least(da_mw, instructed_mwh) - rt_mwh, 0)) * (rt_lmp - da_lmp), 0
        )) as net_as_made,
        before_offer - due_cost + coalesce(exact(
            wide(least(instructed_mwh, most_paid_mwh) - least(dispatched_mwh, most_paid_mwh))
            * rt_lmp
        ), 0) as net_as_due
    from spells
    window spell as (partition by resource, spell_utc)
),

owed as (
    select
        *,
        cents_of_parts(if(in_spell, greatest(-greatest(
            sum(counted(net_as_made, delivered, true)) over spell, sum(net_as_due) over spell
        ), 0), 0)) as loss,
        least(
            loss, cents_of_parts(greatest(-sum(counted(da_net, delivered, true)) over spell, 0))
        ) as da_loss,
        row_number() over (spell order by start_utc) as place,
        count(*) filter (where da_mw > 0) over (spell order by start_utc) as da_place
    from nets
    window spell as (partition by resource, spell_utc)
)

select
    'da' as market,
    start_utc,
    resource,
    account,
    pnode,
    da_mw as mwh,
    da_mw as instructed_mwh,
    paid_da_mw as paid_mwh,
    delivered,
    da_credit as lmp_credit,
    coalesce(da_cost, 0) as offer_cost,
    da_shutdown as shutdown_cost,
    exact(equal_part(da_loss, da_place, da_hours)) as make_whole
from owed
where da_mw > 0
union all
select
    'rt' as market,
    start_utc,
    resource,
    account,
    pnode,
    rt_mwh as mwh,
    instructed_mwh,
    paid_rt_mwh as paid_mwh,
    delivered,
    rt_credit as lmp_credit,
    coalesce(made_cost, 0) as offer_cost,
    rt_shutdown as shutdown_cost,
    exact(equal_part(loss - da_loss, place, hours)) as make_whole
from owed
