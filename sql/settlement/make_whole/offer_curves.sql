-- One row per market, unit and offer: its curve, as segments with the area below each.
-- The first price holds from 0 MW and the last beyond the last point. `offer_utc` is the offer's
-- hour, or null for the standing offer. Offers that a market used win over `offers`.
with used as (
    select * from upstream_offers_used
    union all
    select * from prior_offers_used
    where start_utc < getvariable('day_start_utc')
),

points as (
    select
        market,
        unit,
        start_utc as offer_utc,
        mw,
        price
    from used
    union all
    select
        markets.market,
        offers.unit,
        offers.start_utc as offer_utc,
        offers.mw,
        least(
            offers.price, units.offer_cap,
            if(offers.verified, null, quantity(getvariable('unverified_offer_cap')))
        ) as price
    from input_offers as offers
    inner join input_units as units on offers.unit = units.unit
    cross join (values ('da'), ('rt')) as markets (market)
    anti join used on markets.market = used.market and offers.start_utc = used.start_utc
),

extended as (
    select * from points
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
        quantity(coalesce(lag(ends.mw) over curve, 0)) as from_mw,
        quantity(ends.mw) as to_mw,
        coalesce(if(units.curve = 'sloped', lag(ends.price) over curve, null), ends.price)
            as from_price,
        ends.price as to_price,
        wide(to_mw - from_mw) * (from_price + to_price) * 0.5 as area
    from extended as ends
    inner join input_units as units on ends.unit = units.unit
    window curve as (partition by ends.market, ends.unit, ends.offer_utc order by ends.mw)
),

summed as (
    select
        *,
        exact(sum(area) over (partition by market, unit, offer_utc order by to_mw) - area)
            as cost_below
    from segments
)

select
    market,
    unit,
    offer_utc,
    list_sort(list(struct_pack(to_mw, from_mw, from_price, to_price, cost_below))) as curve
from summed
where to_mw > from_mw
group by market, unit, offer_utc
