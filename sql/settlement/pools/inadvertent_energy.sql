-- One row per hour with area control error: the energy that dispatch left over or short, and its
-- worth at the energy price. Line 1230 shares that by load, so the loss surplus does not hold it.
with errors as (
    select
        spans.interval_utc as start_utc,
        spans.hour_utc,
        given.ace_mw
    from input_control_errors as given
    inner join spans on given.start_utc = spans.start_utc and given.minutes = spans.minutes
    where given.ace_mw <> 0 and getvariable('scope') = 'market'
),

-- Islands have energy prices of their own. The middle one is the main system's.
five_minute as (
    select
        prices.start_utc,
        quantile_disc(prices.energy, 0.5) as energy
    from rt_prices as prices
    semi join errors on prices.start_utc = errors.start_utc
    where prices.minutes = 5 and getvariable('balancing') = 'five_minute'
    group by prices.start_utc
),

hourly as (
    select
        prices.start_utc,
        quantile_disc(prices.energy, 0.5) as energy
    from hourly_prices as prices
    semi join errors on prices.start_utc = errors.hour_utc
    group by prices.start_utc
)

select
    errors.hour_utc as start_utc,
    per(sum(errors.ace_mw), 12) as mwh,
    cents_of_twelfth(sum(wide(errors.ace_mw) * coalesce(five_minute.energy, hourly.energy, 0)))
        as amount
from errors
left join five_minute on errors.start_utc = five_minute.start_utc
left join hourly on errors.hour_utc = hourly.start_utc
group by errors.hour_utc
