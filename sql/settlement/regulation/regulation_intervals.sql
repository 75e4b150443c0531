-- One row per five-minute interval and resource that regulates, with the MW that are paid.
-- A score under 0.25 earns nothing.
select
    spans.interval_utc as start_utc,
    spans.hour_utc,
    awards.resource,
    awards.account,
    awards.mw,
    exact(wide(awards.mw) * if(awards.score < 0.25, 0, awards.score)) as scored_mw,
    exact(scored_mw * awards.mileage_ratio) as mileage_mw,
    prices.capability,
    prices.performance
from input_awards_regulation as awards
inner join spans on awards.start_utc = spans.start_utc and awards.minutes = spans.minutes
left join regulation_prices as prices on spans.interval_utc = prices.start_utc
where awards.mw > 0
