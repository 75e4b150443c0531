-- One row per hour and FTR that holds in it: MW x (sink - source) day-ahead congestion price.
-- A right that was sold has the opposite target.
with periods as (
    select
        operating_day,
        start_utc,
        unnest(case
            when on_peak then ['24h', 'on_peak']
            when weekend_on_peak then ['24h', 'off_peak', 'weekend_on_peak']
            else ['24h', 'off_peak', 'daily_off_peak']
        end) as period
    from peak_hours
)

select
    ftrs.operating_day,
    periods.start_utc,
    ftrs.ftr,
    ftrs.account,
    ftrs.source,
    ftrs.sink,
    ftrs.type,
    ftrs.period,
    ftrs.mw,
    at_source.da_congestion as source_congestion,
    at_sink.da_congestion as sink_congestion,
    if(ftrs.side = 'sell', -1, 1) * if(
        ftrs.type = 'option',
        greatest(ftrs.mw * (sink_congestion - source_congestion), 0),
        ftrs.mw * (sink_congestion - source_congestion)
    ) as target,
    coalesce(ftrs.side, 'buy') as side
from input_ftrs as ftrs
inner join periods on ftrs.operating_day = periods.operating_day and ftrs.period = periods.period
-- Left joins keep this order. Asked for one hour, DuckDB would else pair every two pnodes first.
left join settlement_prices as at_source
    on periods.start_utc = at_source.start_utc and ftrs.source = at_source.pnode
left join settlement_prices as at_sink
    on periods.start_utc = at_sink.start_utc and ftrs.sink = at_sink.pnode
where
    ftrs.operating_day between ftrs.first_day and ftrs.last_day
    and coalesce(at_source.pnode || at_sink.pnode, '') <> ''
