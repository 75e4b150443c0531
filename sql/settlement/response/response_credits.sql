-- Lines 2240 and 2241. One row per market, hour and demand resource: reduction x LMP, and its part
-- of the make-whole that covers the spell's offer and shutdown cost.
with day_ahead as (
    select
        market,
        start_utc,
        resource,
        account,
        pnode,
        mwh,
        offer_cost,
        shutdown_cost,
        da_revenue as lmp_credit,
        per(
            greatest(sum(offer_cost + shutdown_cost - da_revenue) over spell, 0),
            count(*) over spell
        ) * cast(spell_utc is not null as integer) as make_whole
    from response_hours
    where market = 'da'
    window spell as (partition by resource, spell_utc)
)

select * from day_ahead
union all
select
    rt.market,
    rt.start_utc,
    rt.resource,
    rt.account,
    rt.pnode,
    rt.mwh,
    rt.offer_cost,
    rt.shutdown_cost,
    rt.rt_revenue as lmp_credit,
    per(
        greatest(
            sum(
                rt.offer_cost + rt.shutdown_cost - rt.da_revenue - rt.rt_revenue
                - coalesce(da.make_whole, 0)
            ) over spell,
            0
        ),
        count(*) over spell
    ) * cast(rt.spell_utc is not null as integer) as make_whole
from response_hours as rt
left join day_ahead as da
    on
        rt.start_utc = da.start_utc and rt.resource = da.resource and rt.account = da.account
        and rt.pnode = da.pnode
where rt.market = 'rt'
window spell as (partition by rt.resource, rt.spell_utc)
