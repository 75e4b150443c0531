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

-- The price at `mw` within one segment of an offer curve, and the area under the curve up to it.
create macro offer_price(segment, mw) as (
    case
        when segment.to_price = segment.from_price then exact(segment.from_price)
        else segment.from_price + divide(
            wide(segment.to_price - segment.from_price) * (mw - segment.from_mw),
            segment.to_mw - segment.from_mw
        )
    end
);

create macro offer_cost(segment, mw) as (
    segment.cost_below
    + per(wide(mw - segment.from_mw) * (segment.from_price + offer_price(segment, mw)), 2)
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
