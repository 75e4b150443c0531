-- One row per market, unit, offer and segment of its curve, with the area below the segment.
-- The first price holds from 0 MW and the last beyond the last point. `offer_utc` is the offer's
-- hour, or 1970 for a standing offer. Offers that the market used win over `offers`.
with points as (
    select
        market,
        unit,
        start_utc as offer_utc,
        mw,
        price
    from upstream_offers_used
    union all
    select
        markets.market,
        offers.unit,
        coalesce(offers.start_utc, timestamp '1970-01-01') as offer_utc,
        offers.mw,
        least(offers.price, units.offer_cap) as price
    from input_offers as offers
    inner join input_units as units on offers.unit = units.unit
    cross join (values ('da'), ('rt')) as markets (market)
    where markets.market not in (select distinct used.market from upstream_offers_used as used)
),

extended as (
    select
        market,
        unit,
        offer_utc,
        mw,
        price
    from points
    union all
    select
        market,
        unit,
        offer_utc,
        1000000 as mw,
        arg_max(price, points.mw) as price
    from points
    group by market, unit, offer_utc
),

segments as (
    select
        ends.market,
        ends.unit,
        ends.offer_utc,
        coalesce(lag(ends.mw) over curve, -1) as above_mw,
        greatest(above_mw, 0) as from_mw,
        ends.mw as to_mw,
        coalesce(if(units.curve = 'sloped', lag(ends.price) over curve, null), ends.price)
            as from_price,
        ends.price as to_price,
        coalesce(lag(ends.price) over curve, -1000000000) as above_price,
        wide(to_mw - from_mw) * (from_price + to_price) * 0.5 as area
    from extended as ends
    inner join input_units as units on ends.unit = units.unit
    window curve as (partition by ends.market, ends.unit, ends.offer_utc order by ends.mw)
)

select
    market,
    unit,
    offer_utc,
    above_mw,
    from_mw,
    to_mw,
    above_price,
    from_price,
    to_price,
    exact(sum(area) over (partition by market, unit, offer_utc order by to_mw) - area) as cost_below
from segments
