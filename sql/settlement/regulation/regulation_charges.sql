-- Line 1340 in `participant` scope, on a day that has the market's totals. One row per hour,
-- account and part: its load, and what each MWh of the market's load pays. Opportunity credits are
-- charged on the obligation, which is the load's share of all regulation, over total purchases.
with loads as (
    select
        start_utc,
        account,
        quantity(sum(rt_mwh)) as load_mwh
    from position_hours
    where
        kind = 'load' and getvariable('scope') = 'participant'
        and exists (select 1 from input_regulation_totals)
    group by start_utc, account
    having sum(rt_mwh) > 0
),

totals as (
    select
        start_utc,
        nullif(load_mwh, 0) as load_mwh,
        capability_credits + performance_credits as cleared,
        coalesce(
            divide(
                wide(opportunity_credits) * (assigned_mw + self_scheduled_mw),
                nullif(purchases_mw, 0)
            ),
            0
        ) as opportunity
    from input_regulation_totals
)

select
    loads.start_utc,
    loads.account,
    unnest(['capability and performance', 'opportunity']) as component,
    loads.load_mwh,
    unnest(
        [divide(totals.cleared, totals.load_mwh), divide(totals.opportunity, totals.load_mwh)]
    ) as price
from loads
left join totals on loads.start_utc = totals.start_utc
