"""Make-whole, reserve and load response credits."""

from datetime import datetime
from decimal import Decimal

from twosettle.explain.model import Term, dollars, number
from twosettle.explain.origins import award_origin, meter_origin, price_origin
from twosettle.explain.records import Records, Row
from twosettle.text import count

PRODUCTS = {2360: "synchronized", 2361: "secondary", 2362: "non_synchronized"}


def credit_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    query = "from credits where account = ? and line_item = ? order by all"
    terms = []
    for credit in records.at(hour, query, account, line):
        working = _reserve if line in PRODUCTS else _uplift if line > 2362 else _response
        text, notes = working(records, credit)
        if credit.share != 1:
            text += f" x share {number(credit.share, 12)}"
            notes += records.cite("unit_owners", unit=credit.item, account=account)
        terms.append(Term(f"{credit.item}, {text}", credit.amount, list(dict.fromkeys(notes))))
    return terms


def _uplift(records: Records, credit: Row) -> tuple[str, list[str]]:
    """The hour's own row of the make-whole table, and its equal part of the run's credit."""
    hour, unit = credit.start_utc, credit.item
    market = "da" if credit.line_item == 2370 else "rt"
    hours = records.rows("from make_whole_hours where market = ? and unit = ?", market, unit)
    own = next(row for row in hours if row.start_utc == hour)
    query = "from make_whole_runs where market = ? and unit = ? and run_utc = ?"
    (run,) = records.rows(query, market, unit, own.run_utc)
    if credit.component == "lost_opportunity":
        paid = f"{dollars(run.make_whole)} - {dollars(run.da_make_whole)}"
        text = f"lost opportunity: -(forgone {dollars(run.forgone_profit)} - {paid} made whole)"
        notes = [
            f"this hour, held at {number(own.desired_mwh)} MWh with the LMP at {number(own.lmp)}, "
            f"it forgoes {dollars(own.forgone_profit)}"
        ]
    else:
        text = f"make-whole: -{dollars(run.make_whole)}"
        run_hours = [row for row in hours if row.run_utc == own.run_utc and row.economic]
        notes = [_hourly_net(own), *_segment_nets(run_hours, market)]
    notes += records.cite("units", unit=unit) + records.cite("offers", hour, unit=unit)
    notes += records.cite("dispatch", hour, unit=unit) if market == "rt" else []
    query = "from positions where kind = 'generation' and item = ? and account = ?"
    for held in records.at(hour, query, unit, credit.account):
        notes += _position_origins(records, held, market)
    return f"{text} / {count(run.hours, 'hour')}", notes


def _hourly_net(row: Row) -> str:
    capped = "" if row.follows else f", not following {number(row.desired_mwh)} MWh"
    return (
        f"this hour, {number(row.mwh)} MWh{capped}: energy {dollars(row.lmp_credit)}"
        f" + reserve {dollars(row.reserve_credit)}"
        + (f" + day-ahead make-whole {dollars(row.da_make_whole)}" if row.da_make_whole else "")
        + f" - offer {dollars(row.offer_cost)} - start {dollars(row.startup_cost)}"
        f" - no-load {dollars(row.no_load_cost)} = {dollars(row.net)}"
    )


def _segment_nets(hours: list[Row], market: str) -> list[str]:
    notes = []
    for segment in sorted({row.segment for row in hours}):
        nets = [row.net for row in hours if row.segment == segment]
        name = "the day" if market == "da" else f"segment {segment} of the run"
        notes.append(
            f"{name} nets {dollars(sum(nets, Decimal(0)))} over {count(len(nets), 'hour')}"
        )
    return notes


def _position_origins(records: Records, held: Row, market: str) -> list[str]:
    metered = meter_origin(records, held) if market == "rt" else []
    priced = price_origin(records, market, held.start_utc, [held.pnode])
    return metered + award_origin(records, held) + priced


def _reserve(records: Records, credit: Row) -> tuple[str, list[str]]:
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
    held = records.at(hour, "from positions where kind = 'response' and item = ?", resource)[0]
    notes = _position_origins(records, held, market)
    if credit.component == "energy":
        (prices,) = records.at(hour, "from settlement_prices where pnode = ?", held.pnode)
        lmp = sum(getattr(prices, f"{market}_{part}") for part in ("energy", "congestion", "loss"))
        mw = number(held.da_mw)
        mw = mw if market == "da" else f"({number(held.rt_mwh)} - {mw})"
        return f"reduction: -{mw} MW x {number(lmp)}", notes
    query = "from response_credits where market = ? and resource = ?"
    own = records.at(hour, query, market, resource)[0]
    working = (
        f"this hour: offer {dollars(own.offer_cost)} + shutdown {dollars(own.shutdown_cost)}, "
        f"against {dollars(own.lmp_credit)} from the LMP"
    )
    offered = records.cite("demand_response", hour, resource=resource)
    return "make-whole: an equal part of the reduction's loss", [working, *notes, *offered]
