-- One row per hour and FTR holder: the net of its targets, rounded to the cent.
-- A target is MW x (sink - source) day-ahead congestion price. An option's is at least zero.
-- A right that was sold has the opposite target.
with periods as (
    select
        start_utc,
        unnest(case
            when on_peak then ['24h', 'on_peak']
            when weekend_on_peak then ['24h', 'off_peak', 'weekend_on_peak']
            else ['24h', 'off_peak', 'daily_off_peak']
        end) as period
    from peak_hours
),

targets as (
    select
        periods.start_utc,
        ftrs.account,
        ftrs.type,
        if(ftrs.side = 'sell', -1, 1) as sign,
        wide(ftrs.mw) * (at_sink.congestion - at_source.congestion) as target
    from active_ftrs as ftrs
    inner join periods on ftrs.period = periods.period
    -- `refusals` has already stopped a day with an FTR that lacks a price.
    inner join node_da_prices as at_sink
        on periods.start_utc = at_sink.start_utc and ftrs.sink = at_sink.pnode
    inner join node_da_prices as at_source
        on periods.start_utc = at_source.start_utc and ftrs.source = at_source.pnode
)

select
    start_utc,
    account,
    cents(sum(sign * if(type = 'option', greatest(target, 0), target))) as target
from targets
group by start_utc, account
