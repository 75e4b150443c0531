-- One row per market, hour and demand resource: its revenue, and the cost that is made whole.
-- A spell is a run of hours with an instructed reduction. Its first hour bears the shutdown cost.
with self_scheduled as (
    select
        hour_utc,
        item
    from scheduled_intervals
    where kind = 'response' and mw > 0
    group by hour_utc, item
    having bool_and(self_scheduled)
),

by_market as (
    select
        markets.market,
        held.start_utc,
        held.item as resource,
        held.account,
        held.pnode,
        if(markets.market = 'da', held.da_mw, held.rt_mwh) as mwh,
        -per(held.da_energy + held.da_congestion + held.da_loss, 1) as da_revenue,
        -(held.balancing_energy + held.balancing_congestion + held.balancing_loss) as rt_revenue,
        mwh > 0 and (markets.market = 'da' or own_choice.item is null) as instructed
    from positions as held
    cross join (values ('da'), ('rt')) as markets (market)
    left join self_scheduled as own_choice
        on held.start_utc = own_choice.hour_utc and held.item = own_choice.item
    where held.charge = 'response' and (markets.market = 'rt' or held.da_mw <> 0)
),

marked as (
    select
        *,
        instructed and not coalesce(
            lag(instructed) over earlier
            and lag(start_utc) over earlier = start_utc - interval 1 hour,
            false
        ) as begins
    from by_market
    window earlier as (partition by market, resource order by start_utc)
)

select
    marked.market,
    marked.start_utc,
    marked.resource,
    marked.account,
    marked.pnode,
    marked.mwh,
    marked.da_revenue,
    marked.rt_revenue,
    if(marked.instructed, exact(wide(marked.mwh) * coalesce(offer.price, 0)), 0) as offer_cost,
    if(marked.begins, exact(coalesce(offer.shutdown_cost, 0)), 0) as shutdown_cost,
    if(
        marked.instructed and offer.resource is not null,
        max(if(marked.begins, marked.start_utc, null))
            over (partition by marked.market, marked.resource order by marked.start_utc),
        null
    ) as spell_utc
from marked
left join input_demand_response as offer
    on marked.start_utc = offer.start_utc and marked.resource = offer.resource
