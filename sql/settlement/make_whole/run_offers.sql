-- One row per market, unit and hour of a run with an offer: that curve, and the one that is costed.
-- In its minimum run, a unit is costed at no more than the offer that it was committed on, or its
-- standing offer if that is higher. Curves are compared at the hour's highest instruction.
with levels as (
    select
        hour_utc,
        unit,
        max(greatest(desired_mw, da_mw)) as mw
    from unit_intervals
    group by hour_utc, unit
),

offered as (
    select
        markets.market,
        ran.start_utc,
        ran.unit,
        ran.committed_utc,
        levels.mw,
        standing.curve as standing_curve,
        coalesce(hourly.curve, standing.curve) as curve
    from run_hours as ran
    cross join (values ('da'), ('rt')) as markets (market)
    inner join levels on ran.start_utc = levels.hour_utc and ran.unit = levels.unit
    left join offer_curves as hourly
        on
            markets.market = hourly.market and ran.unit = hourly.unit
            and ran.start_utc = hourly.offer_utc
    left join offer_curves as standing
        on
            markets.market = standing.market and ran.unit = standing.unit
            and standing.offer_utc is null
    where markets.market = 'rt' or ran.scheduled
),

-- With neither that hour's offer nor a standing one, the earliest that is known stands in.
compared as (
    select
        offered.*,
        case
            when offered.committed_utc is null then offered.curve
            when offered.standing_curve is null then committed.curve
            when
                committed.offer_utc = offered.committed_utc
                and offer_cost(committed.curve, offered.mw)
                > offer_cost(offered.standing_curve, offered.mw)
                then committed.curve
            else offered.standing_curve
        end as cap
    from offered
    asof left join offer_curves as committed
        on
            offered.market = committed.market and offered.unit = committed.unit
            and offered.committed_utc <= committed.offer_utc
)

select
    market,
    start_utc,
    unit,
    curve,
    (offer_cost(cap, mw) < offer_cost(curve, mw)) is true as offer_capped,
    if(offer_capped, cap, curve) as costed_curve
from compared
where curve is not null
