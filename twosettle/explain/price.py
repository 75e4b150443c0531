"""Explains a price: its marginal resources, its constraints and its loss factor."""

from datetime import date, datetime
from decimal import Decimal

from twosettle.errors import InputError
from twosettle.explain.model import Explanation, Step, Term, number
from twosettle.explain.records import Records, Row
from twosettle.explain.storage import storage_notes
from twosettle.store import Workspace
from twosettle.text import count

_FORMULA = "LMP = energy + congestion + loss, in $/MWh."
# A bus is an aggregate of itself. A constraint that has no factor at a bus is in another island.
_CONSTRAINTS = """
    with weights as (
        select bus, weight::double as weight from input_aggregates
        where aggregate = $3 and kind = 'fixed'
        union all
        select bus, factor::double from aggregate_da_factors
        where aggregate = $3 and start_utc = $4 and not $5
        union all
        select bus, rt_factor::double from aggregate_buses
        where aggregate = $3 and start_utc = $4 and kind = 'residual' and $5
        union all
        select $3, 1 where $3 not in (select aggregate from input_aggregates)
    )
    select constraint_name, shadow_price, flow_mw, limit_mw,
        sum(weight * (factor - reference_factor))
            / (select sum(weight) from weights) as shift_factor
    from binding_constraints
    join shift_factors using (market, topology, constraint_name)
    join weights using (bus)
    where market = $1 and start_utc = $2 and shadow_price <> 0
    group by all order by constraint_name
"""


def explain_price(
    workspace: Workspace,
    day: date,
    pnode: str,
    start: str,
    market: str | None = None,
    *,
    version: int | None = None,
) -> list[Explanation]:
    """One explanation for each market with a price that starts at the local time `start`."""
    with workspace.read(day, version=version) as db:
        records = Records(db, day)
        query = (
            "from lmps where pnode = ? and list_contains(?, start_utc) order by start_utc, market"
        )
        prices = records.rows(query, pnode, records.moments(start, 5))
        found = [_price(records, price) for price in prices if market in (None, price.market)]
    if not found:
        which = f"{market} price" if market else "price"
        raise InputError(f"The workspace has no {which} for {pnode} that starts at {start}.")
    return found


def _price(records: Records, price: Row) -> Explanation:
    title = f"{price.market} price at {price.pnode}, {records.day.label(price.start_utc)}"
    hour = max(hour for hour in records.day.hours() if hour <= price.start_utc)
    query = "from balances where market = ? and start_utc = ?"
    balances = records.rows(query, price.market, price.start_utc)
    supplied = records.cite(f"prices_{price.market[:2]}", hour, pnode=price.pnode)
    if not balances:
        parts = ("energy", "congestion", "loss")
        steps = [Step(part, getattr(price, part), []) for part in parts]
        return Explanation(title, _FORMULA, steps, _derived(records, price, hour) + supplied)
    steps = [
        Step("energy", price.energy, [_energy(records, price, balances)]),
        Step("congestion", price.congestion, _congestion(records, price, hour)),
        Step("loss", price.loss, [_loss(price)]),
    ]
    return Explanation(title, _FORMULA, steps, _flags(records, price, supplied))


def _derived(records: Records, price: Row, hour: datetime) -> list[str]:
    """A price that no pricing run made is supplied, a mean of twelve, or an aggregate's."""
    query = """select lmp from lmps where market = 'rt' and pnode = ?
        and start_utc >= $2 and start_utc < $2 + interval 1 hour order by start_utc"""
    if price.market == "rt_hourly" and (twelve := records.rows(query, price.pnode, hour)):
        return [f"the mean of twelve: {', '.join(number(row.lmp) for row in twelve)}"]
    buses = records.at(hour, "from aggregate_buses where aggregate = ?", price.pnode)
    weighted = f"weighted over {count(len(buses), 'bus', 'buses')}: see aggregate_definitions"
    return [weighted] if buses else []


def _energy(records: Records, price: Row, balances: list[Row]) -> Term:
    query = "from marginal_resources where market = ? and start_utc = ? order by resource"
    notes = [
        f"marginal: {row.kind} {row.resource} at {row.pnode}, {number(row.mw)} MW, "
        f"offered at {number(row.offer_price)}"
        for row in records.rows(query, price.market, price.start_utc)
    ]
    notes += storage_notes(records, price.market, price.start_utc)
    query = """from reserve_requirements where market = ? and start_utc = ? and shadow_price <> 0
        order by product, zone"""
    notes += [
        f"{row.product} reserve in {row.zone} binds at {number(row.shadow_price)}"
        for row in records.rows(query, price.market, price.start_utc)
    ]
    query = "from dc_line_schedules where market = ? and start_utc = ? and in_service order by line"
    notes += [
        f"DC line {row.line} withdraws {number(row.from_mw)} MW at {row.from_bus} "
        f"and injects {number(row.to_mw)} MW at {row.to_bus}"
        for row in records.rows(query, price.market, price.start_utc)
    ]
    if any(row.capped and row.energy == price.energy for row in balances):
        notes.append("the price cap or floor holds it here")
    return Term("the price at the reference", price.energy, notes)


def _congestion(records: Records, price: Row, hour: datetime) -> list[Term]:
    query = "select 1 as found from aggregate_buses where aggregate = ? limit 1"
    on_rt_factors = price.market == "rt" and bool(records.rows(query, price.pnode))
    place = (price.market, price.start_utc, price.pnode, hour, on_rt_factors)
    terms = [
        Term(
            f"{row.constraint_name}: -shadow price {number(row.shadow_price)} x "
            f"shift factor {number(row.shift_factor, 8)}",
            -row.shadow_price * Decimal(row.shift_factor),
            [f"flow {number(row.flow_mw)} MW, limit {number(row.limit_mw)} MW"],
        )
        for row in records.rows(_CONSTRAINTS, *place)
    ]
    rest = price.congestion - sum(term.amount for term in terms)
    if abs(rest) > Decimal("0.0001"):
        terms.append(Term("the interval's own weights, against the hour's", rest))
    return terms


def _loss(price: Row) -> Term:
    factor = 1 + price.loss / price.energy if price.energy else None
    return Term(f"{number(price.energy)} x (delivery factor {number(factor, 6)} - 1)", price.loss)


def _flags(records: Records, price: Row, supplied: list[str]) -> list[str]:
    query = "from price_corrections where market = ? and start_utc = ? and pnode = ?"
    notes = [
        ", ".join([f"corrected: it is billed at {number(row.lmp)}", *supplied])
        for row in records.rows(query, price.market, price.start_utc, price.pnode)
    ]
    query = "from rt_intervals where start_utc = ? and fallback is not null and ? = 'rt'"
    return notes + [
        f"priced from the case of {records.day.label(row.priced_from_utc)}: {row.fallback}"
        for row in records.rows(query, price.start_utc, price.market)
    ]
