-- Exact arithmetic. In DuckDB, `/` and avg() return floats, so no step uses them.
-- Prices and quantities have 8 decimals and factors 12, so a product of all three has 28.

-- Room for a product: two DECIMAL(18) values overflow when multiplied.
create macro wide(x) as (cast(x as decimal(38, 8)));

-- Unrounded dollars. CASE, COALESCE and UNION keep the fewer decimals of two wide types,
-- so steps cast before they mix them.
create macro exact(x) as (cast(x as decimal(38, 18)));

create macro quantity(x) as (cast(x as decimal(18, 8)));

create macro divide(x, divisor) as (
    decimal_division(cast(x as decimal(30, 18)), cast(divisor as decimal(20, 8)), 18)
);

-- Division by a whole number. Adding this zero gives x at least 18 decimals, and keeps any more.
create macro per(x, parts) as (
    decimal_division(x + cast(0 as decimal(19, 18)), cast(parts as integer), 18)
);

-- round() goes half away from zero.
create macro computed_mw(x) as (cast(round(x, 3) as decimal(18, 8)));

create macro computed_price(x) as (cast(round(x, 6) as decimal(18, 8)));

create macro computed_factor(part, total) as (
    cast(
        round(
            decimal_division(cast(part as decimal(28, 20)), cast(total as decimal(28, 12)), 18), 10
        ) as decimal(18, 12)
    )
);

-- The mean of an hour's twelve prices, from their sum. Later digits cannot change its rounding.
create macro mean_price(total) as (
    computed_price(decimal_division(cast(trunc(quantity(total), 6) as decimal(16, 6)), 12, 8))
);

-- An hour's MWh from its twelve MW. A flat value is used as given.
create macro mean_mw(mw) as (
    case
        when min(mw) = max(mw) and count(*) = 12 then quantity(min(mw))
        else computed_mw(divide(sum(mw), 12))
    end
);

create macro cents(x) as (cast(round(x, 2) as decimal(18, 2)));

-- Cents from twelve times an amount. Digits past the cent cannot move a twelfth over a half cent.
create macro cents_of_twelfth(x) as (
    cents(decimal_division(cast(trunc(x, 2) as decimal(18, 2)), 12, 6))
);

-- Cents from a sum of quotients. Thirds that add up to half a cent must still round up.
create macro cents_of_parts(x) as (cents(round(x, 10)));

-- The `place`th of so many equal parts, in cents that add up to the total.
create macro equal_part(total, place, parts) as (
    cents(per(total * cast(place as integer), parts))
    - cents(per(total * cast(place - 1 as integer), parts))
);

create macro lasting(hours) as (to_seconds(cast(round(hours * 3600) as bigint)));

-- A null limit is no limit.
create macro between_limits(x, low, high) as (least(greatest(x, low), high));

-- As near `mw` as a ramp from `last_mw` allows. Limits win over the ramp.
create macro ramped(mw, last_mw, down_mw, up_mw, low_mw, high_mw) as (
    quantity(
        between_limits(between_limits(mw, last_mw - down_mw, last_mw + up_mw), low_mw, high_mw)
    )
);

create macro most_mw(status, min_mw, max_mw) as (
    computed_mw(case
        when status in ('unavailable', 'condensing') then 0
        when status = 'must_run' then least(min_mw, max_mw)
        else max_mw
    end)
);

-- How fast a storage unit's level rises at `mw`, given its two efficiencies.
create macro stored_mw(mw, stores, gives) as (
    quantity(if(mw < 0, exact(wide(-mw) * stores), divide(-mw, gives)))
);

-- An hour that a unit chose to run is its own: its profit counts, and its loss does not.
-- An hour that it had self-committed day-ahead does not count at all.
create macro counted(net, economic, offered_economic) as (
    case when economic then net when offered_economic then greatest(net, 0) else 0 end
);

-- An offer curve is a list of segments. These give its price at `mw`, the area under it up to `mw`,
-- the MW that it offers below a price, and the profit of a move at that price.
create macro segment_price(segment, mw) as (
    case
        when segment.to_price = segment.from_price then exact(segment.from_price)
        else segment.from_price + divide(
            wide(segment.to_price - segment.from_price) * (mw - segment.from_mw),
            segment.to_mw - segment.from_mw
        )
    end
);

create macro offer_price(curve, mw) as (
    [segment_price(part, mw) for part in curve if mw <= part.to_mw][1]
);

-- Only a slope's area has decimals to drop, which takes a hundred times as long as the product.
create macro offer_cost(curve, mw) as ([
    part.cost_below + if(
        part.to_price = part.from_price, exact(wide(mw - part.from_mw) * part.from_price),
        exact(wide(mw - part.from_mw) * (part.from_price + segment_price(part, mw)) * 0.5)
    )
    for part in curve if mw <= part.to_mw and mw >= part.from_mw
][1]);

create macro offered_mw(curve, price) as (
    case when price is not null then coalesce([
        if(price <= part.from_price, part.from_mw, quantity(part.from_mw + divide(
            wide(price - part.from_price) * (part.to_mw - part.from_mw),
            nullif(part.to_price - part.from_price, 0)
        )))
        for part in curve if price <= part.to_price
    ][1], 1000000) end
);

create macro margin(curve, price, old_mw, new_mw) as (
    if(
        old_mw = new_mw, 0,
        exact(wide(new_mw - old_mw) * price) - offer_cost(curve, new_mw) + offer_cost(curve, old_mw)
    )
);

-- The cost of the part of `mw` that falls in one block of a demand resource's offer.
create macro block_cost(block, mw) as (
    exact(wide(between_limits(mw - block.from_mw, 0, block.width_mw)) * block.price)
);

-- Largest remainder: an account's whole cents of a pool, and what is left over for ranking.
create macro whole(x) as (cast(wide(x) * 100000000 as hugeint));

create macro whole_cents(pool, weight, total) as (
    cast(abs(pool) * 100 as bigint) * whole(weight) // whole(total)
);

create macro remainder(pool, weight, total) as (
    cast(abs(pool) * 100 as bigint) * whole(weight) % whole(total)
);

-- The cents that flooring leaves go one each to the accounts in the first places.
create macro shared_amount(pool, own_cents, all_cents, place) as (
    cents(
        sign(pool) * 0.01
        * cast(own_cents + cast(place <= abs(pool) * 100 - all_cents as integer) as bigint)
    )
);
