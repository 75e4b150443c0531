-- One row per unit, over the hours in which it asked more for its output than it would have under
-- the offer of its run's first hour. A unit with no minimum can be turned down, so it is left out.
with running as (
    select
        positions.operating_day,
        positions.start_utc,
        units.unit,
        units.account,
        greatest(sum(positions.da_mw), sum(positions.rt_mwh)) as mw,
        positions.start_utc - to_hours(
            row_number() over (partition by units.unit order by positions.start_utc)
        ) as run_key
    from positions
    inner join input_units as units
        on positions.operating_day = units.operating_day and positions.item = units.unit
    where positions.kind = 'generation' and units.min_mw > 0
    group by positions.operating_day, positions.start_utc, units.unit, units.account
    having mw > 0
),

-- The offers that held in each market; on a day cleared elsewhere, those of the case.
points as (
    select
        start_utc,
        unit,
        market,
        mw,
        price
    from offers_used
    union all
    select
        running.start_utc,
        running.unit,
        'da' as market,
        offers.mw,
        offers.price
    from running
    inner join input_offers as offers
        on
            running.operating_day = offers.operating_day
            and running.unit = offers.unit
            and running.start_utc = coalesce(offers.start_utc, running.start_utc)
    where running.operating_day not in (select distinct used.operating_day from offers_used as used)
    qualify rank() over (
        partition by running.start_utc, running.unit order by offers.start_utc is null
    ) = 1
),

-- Each hour's output, priced under its own offers and under those of the run's first hour.
asked as (
    select
        runs.unit,
        runs.account,
        runs.start_utc,
        runs.mw,
        points.market,
        points.start_utc = runs.start_utc as is_own,
        points.start_utc = runs.first_utc as is_first,
        coalesce(min(points.price) filter (where points.mw >= runs.mw), max(points.price)) as price
    from (
        select
            *,
            min(start_utc) over (partition by unit, run_key) as first_utc
        from running
    ) as runs
    inner join points
        on runs.unit = points.unit and points.start_utc in (runs.start_utc, runs.first_utc)
    group by all
),

raises as (
    select
        unit,
        account,
        start_utc,
        mw,
        min(price) filter (where is_first) as first_price,
        max(price) filter (where is_own) as own_price
    from asked
    group by unit, account, start_utc, mw
)

select
    account,
    unit as subject,
    min(start_utc) as first_utc,
    count(*) as hours,
    sum(mw * (own_price - first_price))::decimal(18, 2) as amount,
    format(
        'Its offer rose from {:,.2f} to {:,.2f} $/MWh.',
        arg_max(first_price, own_price - first_price)::double,
        arg_max(own_price, own_price - first_price)::double
    ) as seen
from raises
where own_price - first_price > greatest(5, 0.1 * abs(first_price))
group by account, unit
