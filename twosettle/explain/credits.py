"""Make-whole, reserve and load response credits."""

from datetime import datetime

from twosettle.explain.model import Term, dollars, number
from twosettle.explain.origins import position_origins
from twosettle.explain.quantities import forfeit_working
from twosettle.explain.records import Records, Row
from twosettle.explain.storage import storage_working
from twosettle.explain.uplift import uplift_working
from twosettle.market_time import HOUR

PRODUCTS = {2360: "synchronized", 2361: "secondary", 2362: "non_synchronized"}


def credit_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    query = "from credits where account = ? and line_item = ? order by all"
    terms = []
    for credit in records.at(hour, query, account, line):
        working = _reserve if line in PRODUCTS else uplift_working if line > 2362 else _response
        if line > 2362 and records.rows("from storage_make_whole where unit = ?", credit.item):
            working = storage_working
        text, notes = working(records, credit)
        if credit.share != 1:
            text += f" x share {number(credit.share, 12)}"
            notes += records.cite("unit_owners", unit=credit.item, account=account)
        terms.append(Term(f"{credit.item}, {text}", credit.amount, list(dict.fromkeys(notes))))
    return terms


def flowgate_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    query = "from binding_constraints where kind = 'flowgate' and account = ? order by all"
    return [
        Term(
            f"{gate.facility} at {records.day.label(gate.start_utc)[11:16]}: "
            f"-({number(gate.flow_mw)} - {number(gate.limit_mw)}) MW "
            f"x {number(gate.shadow_price)} / 12",
            (gate.limit_mw - gate.flow_mw) * gate.shadow_price / 12,
            records.cite("flowgates", hour, facility=gate.facility),
        )
        for gate in records.rows(query, account)
        if hour <= gate.start_utc < hour + HOUR
    ]


def _reserve(records: Records, credit: Row) -> tuple[str, list[str]]:
    if credit.component == "forfeit":
        return forfeit_working(records, credit)
    hour, product = credit.start_utc, PRODUCTS[credit.line_item]
    query = "from reserve_credits where resource = ? and product = ? and zone = ?"
    held = records.at(hour, query, credit.item, product, credit.pool)[0]
    if credit.component == "day_ahead":
        market, text = "da", f"day-ahead: -{number(held.da_mw)} MW x {number(held.da_price)}"
    else:
        deviation = f"({number(held.rt_mw)} - {number(held.da_mw)}) MW"
        market, text = "rt", f"balancing: -{deviation} x {number(held.rt_price)}"
        if (held.rt_mw - held.da_mw) * held.rt_price != held.balancing_credit:
            text += " as means, but taken interval by interval"
    notes = records.cite("awards_reserve", hour, resource=credit.item, product=product)
    notes += records.cite("prices_reserve", hour, market=market, product=product, zone=held.zone)
    curves = records.cite("reserve_curves", hour, zone=["RTO", held.zone])
    return text, notes or [f"award and price cleared {place}" for place in curves]


def _response(records: Records, credit: Row) -> tuple[str, list[str]]:
    hour, resource = credit.start_utc, credit.item
    market = "da" if credit.line_item == 2240 else "rt"
    hours = records.at(hour, "from response_credits where resource = ?", resource)
    own = next(row for row in hours if row.market == market)
    notes = []
    for held in records.at(hour, "from positions where kind = 'response' and item = ?", resource):
        notes += position_origins(records, held, market)
    if credit.component == "energy":
        (prices,) = records.at(hour, "from settlement_prices where pnode = ?", own.pnode)
        lmp = sum(getattr(prices, f"{market}_{part}") for part in ("energy", "congestion", "loss"))
        paid = {row.market: row.mwh if row.paid_mwh is None else row.paid_mwh for row in hours}
        mw = number(paid.get("da", 0))
        mw = mw if market == "da" else f"({number(paid['rt'])} - {mw})"
        if paid[market] != own.mwh:
            why = "is self-scheduled, or below the net benefits price"
            notes.insert(0, f"of {number(own.mwh)} MWh, the rest {why}")
        return f"reduction: -{mw} MW x {number(lmp)}", notes
    working = [
        f"this hour: offer {dollars(own.offer_cost)} + shutdown {dollars(own.shutdown_cost)}, "
        f"against {dollars(own.lmp_credit)} from the LMP"
    ]
    if own.delivered is False:
        working.append("it missed its instruction by over 20%, so it bears this hour's loss itself")
    offered = records.cite("demand_response", hour, resource=resource)
    return "make-whole: an equal part of the reduction's loss", [*working, *notes, *offered]
