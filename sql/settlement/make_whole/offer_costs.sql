-- One row per market, unit and hour online with an offer: the area under its curve.
select
    output.market,
    output.hour_utc as start_utc,
    output.unit,
    max(offer_price(segment, output.mw)) as offer_price, -- noqa: RF02
    per(
        sum(offer_cost(segment, output.mw) * cast(output.minutes as integer)), -- noqa: RF02
        60
    ) as offer_cost
from costed_output as output
inner join online_hours as online
    on
        output.market = online.market and output.hour_utc = online.start_utc
        and output.unit = online.unit
inner join offer_segments as segment
    on
        online.market = segment.market and online.unit = segment.unit
        and online.offer_utc = segment.offer_utc
        and output.mw > segment.above_mw and output.mw <= segment.to_mw
group by output.market, output.hour_utc, output.unit
