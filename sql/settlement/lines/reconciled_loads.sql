-- Lines 1400, 1410 and 1420. One row per hour, account, pnode and line: the MWh that were reported
-- later, and that hour's real-time energy, congestion or loss price.
with reported as (
    select
        intervals.hour_utc as start_utc,
        given.account,
        given.pnode,
        quantity(sum(given.mwh)) as mwh
    from input_load_reconciliations as given
    inner join intervals on given.start_utc = intervals.start_utc
    group by intervals.hour_utc, given.account, given.pnode
    having sum(given.mwh) <> 0
)

select
    reported.start_utc,
    reported.account,
    reported.pnode,
    reported.mwh,
    unnest([1400, 1410, 1420]) as line_item,
    unnest([prices.energy, prices.congestion, prices.loss]) as price
from reported
left join hourly_lmps as prices
    on
        reported.start_utc = prices.start_utc and reported.pnode = prices.pnode
        and prices.market = 'rt_hourly'
