"""Lines 1200 to 1225: quantity x price, for each position."""

from datetime import datetime
from decimal import Decimal

from twosettle.explain.model import Term, dollars, number
from twosettle.explain.origins import (
    award_origin,
    commitment_origin,
    factor_origin,
    meter_origin,
    price_origin,
)
from twosettle.explain.records import Records, Row
from twosettle.settlement.lines import OPERATOR

PARTS = {1200: "energy", 1210: "congestion", 1220: "loss"}


def position_terms(
    records: Records, account: str, line: int, hour: datetime, *, by_bus: bool, bus: str | None
) -> list[Term]:
    """With `bus`, only what falls on it. With `by_bus`, the notes list an aggregate's buses."""
    part, balancing = PARTS[line // 10 * 10], line % 10 == 5
    query = "from positions where account = ? and charge <> 'response' order by all"
    terms = []
    for held in records.at(hour, query, account):
        if not balancing and held.da_mw == 0:
            continue
        (prices,) = records.at(hour, "from settlement_prices where pnode = ?", held.pnode)
        buses = []
        if prices.rt_from_buses if balancing else prices.da_from_buses:
            query_buses = "from aggregate_buses where aggregate = ? order by bus"
            buses = records.at(hour, query_buses, held.pnode)
        if bus in (None, held.pnode):
            text, amount = _product(records, held, prices, part, balancing)
            notes = _origins(records, held, buses, balancing)
            if by_bus and part != "energy" and not held.by_interval:
                spread = (_at_bus(held, row, prices, part, balancing) for row in buses)
                notes = [f"{text} = {dollars(amount)}" for text, amount in spread] + notes
            terms.append(Term(f"{_name(held)}: {text}", amount, notes))
            if account == OPERATOR and part == "congestion":
                market = "balancing" if balancing else "da"
                whole = Decimal(sum(getattr(held, f"{market}_{name}") for name in PARTS.values()))
                terms.append(Term("less this end at its whole LMP, as nobody holds it", -whole))
        for row in (row for row in buses if row.bus == bus):
            text, amount = _at_bus(held, row, prices, part, balancing)
            notes = _origins(records, held, [row], balancing)
            terms.append(Term(f"{_name(held)}, {text}", amount, notes))
    if account == OPERATOR and part == "congestion" and bus is None:
        for moved in records.at(hour, "from reduction_congestion order by resource"):
            text = f"congestion on {moved.resource}'s day-ahead reduction, moved from 1210 to 1215"
            terms.append(Term(text, moved.amount if balancing else -moved.amount))
    return terms


def _name(held: Row) -> str:
    name = " ".join(filter(None, [held.kind, held.item, "at", held.pnode]))
    return f"{name} (explicit)" if held.charge == "explicit" else name


def _origins(records: Records, held: Row, buses: list[Row], balancing: bool) -> list[str]:
    pnodes = [row.bus for row in buses] or [held.pnode]
    notes = meter_origin(records, held) + commitment_origin(records, held) if balancing else []
    notes += award_origin(records, held)
    if not balancing and held.kind == "generation":
        notes += records.cite("unit_owners", unit=held.item, account=held.account)
    notes += price_origin(records, "rt" if balancing else "da", held.start_utc, pnodes)
    notes += factor_origin(records, buses, balancing) if buses else []
    return list(dict.fromkeys(notes))


def _product(
    records: Records, held: Row, prices: Row, part: str, balancing: bool
) -> tuple[str, Decimal]:
    sign, da_mw, rt_mwh = "-" * (held.direction < 0), number(held.da_mw), number(held.rt_mwh)
    if not balancing:
        price = number(getattr(prices, f"da_{part}"))
        return f"{sign}{da_mw} MW x {price}", getattr(held, f"da_{part}")
    rt_price, buyback = (number(getattr(prices, f"{name}_{part}")) for name in ("rt", "buyback"))
    amount = getattr(held, f"balancing_{part}")
    if held.by_interval:
        return f"{sign}(({_intervals(records, held, part)}) / 12 - {da_mw} MW x {buyback})", amount
    if rt_price == buyback:
        return f"{sign}({rt_mwh} MWh - {da_mw} MW) x {rt_price}", amount
    return f"{sign}({rt_mwh} MWh x {rt_price} - {da_mw} MW x {buyback})", amount


def _intervals(records: Records, held: Row, part: str) -> str:
    key = ("account", "kind", "item", "pnode", "charge", "direction")
    where = " and ".join(f"{column} = ?" for column in key)
    query = f"""select hour_utc as start_utc, mw, {part} as price from position_intervals as part
        where {where} order by part.start_utc"""
    rows = records.at(held.start_utc, query, *(getattr(held, column) for column in key))
    return " + ".join(f"{number(row.mw)} x {number(row.price)}" for row in rows)


def _at_bus(held: Row, row: Row, prices: Row, part: str, balancing: bool) -> tuple[str, Decimal]:
    market = "rt" if balancing else "da"
    price = getattr(prices if part == "energy" else row, f"{market}_{part}") or Decimal(0)
    sign, mwh = "-" * (held.direction < 0), held.da_mw * row.da_factor
    text = f"{number(held.da_mw)} MW x {number(row.da_factor, 12)}"
    if balancing:
        mwh = held.rt_mwh * row.rt_factor - mwh
        text = f"({number(held.rt_mwh)} MWh x {number(row.rt_factor, 12)} - {text})"
    return f"bus {row.bus}: {sign}{text} x {number(price)}", held.direction * mwh * price
