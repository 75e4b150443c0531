-- One row per five-minute interval and resource that regulates, with the MW that are paid.
-- A score under 0.25 earns nothing. A resource's own cleared awards win over supplied ones.
with given as (
    select
        start_utc,
        5 as minutes,
        resource,
        account,
        quantity(mw) as mw,
        score,
        mileage_ratio,
        quantity(offer_price) as offer_price
    from upstream_regulation_awards
    union all
    select
        start_utc,
        minutes,
        resource,
        account,
        mw,
        score,
        mileage_ratio,
        0 as offer_price
    from input_awards_regulation
    where resource not in (select own.resource from upstream_regulation_awards as own)
)

select
    spans.interval_utc as start_utc,
    spans.hour_utc,
    awards.resource,
    awards.account,
    awards.mw,
    exact(wide(awards.mw) * if(awards.score < 0.25, 0, awards.score)) as scored_mw,
    exact(scored_mw * awards.mileage_ratio) as mileage_mw,
    awards.offer_price,
    prices.capability,
    prices.performance
from given as awards
inner join spans on awards.start_utc = spans.start_utc and awards.minutes = spans.minutes
left join regulation_interval_prices as prices on spans.interval_utc = prices.start_utc
where awards.mw > 0
