-- One row per quantity and place at which it withdraws or injects, for the account that bears it.
-- Its market is `da` for MW, `rt_hourly` for MWh, or `rt` for MW by the interval.
with quantities as (
    select * from da_quantities
    union all
    select * from hourly_quantities
    union all
    select * from interval_quantities
)

select
    given.market,
    given.start_utc,
    given.hour_utc,
    coalesce(owners.account, if(rules.party = 'seller', given.seller, given.account)) as account,
    given.kind,
    given.item,
    if(rules.place = 'source', given.source, given.pnode) as pnode,
    rules.charge,
    rules.direction,
    -- Rounding the running total, not each part, makes the owners' parts add up to the whole.
    coalesce(
        quantity(
            round(wide(given.mw) * owners.share_through, 8)
            - round(wide(given.mw) * (owners.share_through - owners.share), 8)
        ),
        given.mw
    ) as mw,
    given.by_interval
from quantities as given
inner join leg_rules as rules on given.kind = rules.kind
left join owners on given.kind = 'generation' and given.item = owners.unit
