"""Rates, regulation and load reconciliation: lines that are a quantity times a price."""

from collections import Counter
from datetime import date, datetime
from decimal import Decimal

from twosettle.explain.model import Term, dollars, number
from twosettle.explain.origins import award_origin, meter_origin, price_origin
from twosettle.explain.records import Records, Row
from twosettle.market_time import HOUR
from twosettle.settlement.lines import LATE_LINES
from twosettle.text import count

_GAIN = "(capability + mileage_ratio * performance - (offer_price + forgone_margin) / score)"
_IN_TERM = "? between first_day and coalesce(last_day, 'infinity')"


def quantity_formula(records: Records, line: int) -> str | None:
    """None unless the day billed the line as a quantity times a price."""
    if not records.rows("from billed_quantities where line_item = ? limit 1", line):
        return None
    if line in LATE_LINES and records.rows("from input_load_reconciliations limit 1"):
        return "Load reported later x that hour's real-time price. A later statement carries it."
    if line == 1340 and records.rows("from input_regulation_totals limit 1"):
        return "The account's share of the market's load x the market's regulation credits."
    return "A published rate x the quantity that it is charged on."


def quantity_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    query = "from billed_quantities where account = ? and line_item = ? order by component, item"
    terms = []
    for part in records.at(hour, query, account, line):
        text, notes = _WORKINGS.get(part.component, _rate)(records, part)
        terms.append(Term(text, part.amount, list(dict.fromkeys(notes))))
    return terms


def _place(row: Row) -> str:
    return f"from {row.source_file}, row {row.source_row}"


def _rate(records: Records, part: Row) -> tuple[str, list[str]]:
    day, basis = records.day.date, part.component
    query = f"""from input_rates where line_item = ? and basis = ? and {_IN_TERM}
        and coalesce(zone = ?, true) order by zone nulls last"""
    rate = records.rows(query, part.line_item, basis, day, part.item)[0]
    what = basis.replace("day_ahead", "day-ahead").replace("_", " ")
    what += f" in {part.item}" if part.item else ""
    if not basis.endswith("_obligation"):
        text = f"{what}: {number(part.quantity)} MWh x {number(rate.rate)}"
        return text, [f"rate {_place(rate)}", *_energy_origins(records, part, basis)]
    query = f"""from input_obligations where account = ? and kind || '_obligation' = ?
        and {_IN_TERM} and coalesce(zone, '') = ?"""
    obligations = records.rows(query, part.account, basis, day, part.item)
    days = date(day.year, 12, 31).timetuple().tm_yday
    per = f"a year / {days} days" if basis == "transmission_obligation" else "a day"
    text = f"{what}: {number(part.quantity)} MW x {number(rate.rate)} {per}"
    return text, [f"rate {_place(rate)}", *(f"obligation {_place(row)}" for row in obligations)]


def _energy_origins(records: Records, part: Row, basis: str) -> list[str]:
    notes = []
    for held in records.at(part.start_utc, "from positions where account = ?", part.account):
        if basis == "deviations" and held.rt_mwh != held.da_mw:
            notes += meter_origin(records, held) + award_origin(records, held)
        elif basis == "day_ahead_demand" and held.direction == 1:
            notes += award_origin(records, held)
        elif basis == held.kind:
            notes += meter_origin(records, held)
    return notes


def _regulation_charge(records: Records, part: Row) -> tuple[str, list[str]]:
    (total,) = records.at(part.start_utc, "from input_regulation_totals")
    if part.component == "opportunity":
        regulation = f"({number(total.assigned_mw)} + {number(total.self_scheduled_mw)}) MW"
        pool = f"{dollars(total.opportunity_credits)} x {regulation}"
        pool += f" / {number(total.purchases_mw)} MW bought"
    else:
        pool = f"({dollars(total.capability_credits)} + {dollars(total.performance_credits)})"
    text = f"{part.component}: {number(part.quantity)} / {number(total.load_mwh)} MWh x {pool}"
    return text, [f"totals {_place(total)}", *_energy_origins(records, part, "load")]


def _reconciliation(records: Records, part: Row) -> tuple[str, list[str]]:
    hour, pnode = part.start_utc, part.item
    notes = records.cite("load_reconciliations", hour, account=part.account, pnode=pnode)
    text = f"reconciled at {pnode}: {number(part.quantity)} MWh x {number(part.price)}"
    return text, notes + price_origin(records, "rt", hour, [pnode])


_WORKINGS = {
    "capability and performance": _regulation_charge,
    "opportunity": _regulation_charge,
    "load reconciliation": _reconciliation,
    "other side": lambda records, part: (f"less all accounts' line {part.line_item}", []),
}


def regulation_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    query = "from credits where account = ? and line_item = ? order by item, component"
    terms = []
    for credit in records.at(hour, query, account, line):
        held = records.at(hour, "from regulation_credits where resource = ?", credit.item)
        own = [row for row in held if row.account == account] or held
        paid = "scored_mwh" if credit.component == "capability" else "mileage_mwh"
        assigned, mwh, earned = (
            sum((getattr(row, name) for row in own), Decimal(0))
            for name in ("assigned_mwh", paid, f"{credit.component}_credit")
        )
        text = f"{credit.item}, {credit.component}: -{number(mwh)} MWh x {number(earned / mwh)}"
        factors = "score" if credit.component == "capability" else "score and mileage ratio"
        notes = [f"{number(assigned)} MWh assigned x its {factors}; the price is their mean"]
        notes += records.cite("awards_regulation", hour, resource=credit.item)
        notes += _cleared_regulation(records, hour, credit.item)
        notes += _regulation_price_origin(records, hour)
        if credit.share != 1:
            text += f" x share {number(credit.share, 12)}"
            notes += records.cite("unit_owners", unit=credit.item, account=account)
        terms.append(Term(text, credit.amount, notes))
    return terms


def _regulation_price_origin(records: Records, hour: datetime) -> list[str]:
    query = "select start_utc, source_file, source_row from input_{}"
    supplied = records.at(hour, query.format("prices_regulation"))
    cleared = _in_hour(records, hour, "from regulation_prices")
    if supplied or not cleared:
        rows = supplied or records.at(hour, query.format("regulation_totals"))
        return [f"price {_place(row)}" for row in rows[:1]]
    query = f"""select start_utc, max(short_mw) > 0 as is_short,
            arg_min(resource, {_GAIN}) as dearest
        from regulation_prices inner join regulation_awards using (start_utc)
        group by start_utc order by start_utc"""
    setters = Counter(
        "the shortage penalty" if row.is_short else f"{row.dearest}'s offer and forgone margin"
        for row in _in_hour(records, hour, query)
    )
    return [f"price set by {what} in {count(n, 'interval')}" for what, n in setters.items()]


def _in_hour(records: Records, hour: datetime, query: str, *parameters: str) -> list[Row]:
    return [row for row in records.rows(query, *parameters) if hour <= row.start_utc < hour + HOUR]


def _cleared_regulation(records: Records, hour: datetime, resource: str) -> list[str]:
    awards = _in_hour(records, hour, "from regulation_awards where resource = ?", resource)
    if not awards:
        return []
    margin = sum(row.mw * row.forgone_margin for row in awards) / sum(row.mw for row in awards)
    return [
        f"it asked {number(awards[0].offer_price)}, and forwent a mean margin of {number(margin)}",
        *(f"offer {place}" for place in records.cite("regulation_offers", hour, resource=resource)),
    ]


def forfeit_working(records: Records, credit: Row) -> tuple[str, list[str]]:
    query = "from reserve_forfeits where resource = ? and zone = ?"
    own = records.at(credit.start_utc, query, credit.item, credit.pool)[0]
    query = "from input_reserve_events where resource = ? and start_utc = ?"
    (event,) = records.rows(query, own.resource, own.event_utc)
    share = f"{number(own.forfeited_mwh)} / {number(own.held_mwh)} MWh"
    return f"failed to respond: {dollars(own.credit)} x {share}", [
        f"at {records.day.label(own.event_utc)} it gave {number(event.response_mw)} of "
        f"{number(own.assigned_mw)} MW, {_place(event)}"
    ]
