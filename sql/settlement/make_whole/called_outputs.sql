-- One row per period in which the LMP called for another output than the instruction.
-- A five-minute instruction is judged on the five-minute price, an hourly one on the hourly price.
with priced as (
    select
        ranges.*,
        online.offer_utc,
        quantity(coalesce(
            own.energy + own.congestion + own.loss, hourly.energy + hourly.congestion + hourly.loss
        )) as lmp
    from output_ranges as ranges
    inner join online_hours as online
        on online.market = 'rt' and ranges.hour_utc = online.start_utc and ranges.unit = online.unit
    left join unit_bus_prices as own
        on ranges.minutes = 5 and ranges.start_utc = own.start_utc and ranges.bus = own.pnode
    left join hourly_prices as hourly
        on ranges.hour_utc = hourly.start_utc and ranges.bus = hourly.pnode
    where ranges.low_mw < ranges.high_mw
),

-- The segment in which the curve rises through the LMP. With none, all output is profitable.
crossed as (
    select
        priced.*,
        case
            when segment.unit is null then priced.high_mw
            when priced.lmp <= segment.from_price then segment.from_mw
            else quantity(segment.from_mw + divide(
                wide(priced.lmp - segment.from_price) * (segment.to_mw - segment.from_mw),
                nullif(segment.to_price - segment.from_price, 0)
            ))
        end as crossing_mw,
        least(greatest(crossing_mw, priced.low_mw), priced.high_mw) as called_mw
    from priced
    left join offer_segments as segment
        on
            segment.market = 'rt' and priced.unit = segment.unit
            and priced.offer_utc = segment.offer_utc
            and priced.lmp > segment.above_price and priced.lmp <= segment.to_price
    where priced.lmp is not null
)

select
    hour_utc,
    minutes,
    unit,
    offer_utc,
    lmp,
    desired_mw,
    called_mw
from crossed
where called_mw <> desired_mw
