"""Where a position's quantities, prices and factors came from."""

from datetime import datetime
from decimal import Decimal
from itertools import groupby

from twosettle.explain.model import number
from twosettle.explain.records import EARLIER_DAY, Records, Row
from twosettle.text import count

MEASURES = {"mwh": "MWh", "kwh": "kWh", "mw": "MW", "kw": "kW"}
TRANSACTIONS = ("import", "export", "wheel", "bilateral")
CAUSES = {
    "reliability": "it was committed for reliability",
    "capacity": "real time ran it for capacity",
    "constraint": "it ran for the constraint {}",
    "reserve": "real time ran it for reserve",
    "economics": "real time ran it for economics",
    "operator": "the operator ordered it on or off",
    "real_time": "real time kept it on",
}


def price_origin(records: Records, market: str, hour: datetime, pnodes: list[str]) -> list[str]:
    cited = records.cite(f"prices_{market}", hour, pnode=pnodes)
    return cited or [f"price from the {'clear' if market == 'da' else 'price'} stage"]


def award_origin(records: Records, held: Row) -> list[str]:
    hour = held.start_utc
    if held.da_mw == 0:
        return []
    if held.kind == "dc_line":
        return _dc_origin(records, held)
    if held.kind in TRANSACTIONS:
        return records.cite("transactions", hour, transaction=held.item, market="da")
    if held.kind == "response":
        supplied = records.cite("reductions", hour, resource=held.item, market="da")
        return supplied or records.cite("demand_response", hour, resource=held.item)
    match = {"account": held.account, "kind": "demand" if held.kind == "load" else held.kind}
    if held.kind == "utc":
        match["pnode" if held.direction == 1 else "source"] = held.pnode
    else:
        match["pnode"] = held.pnode
    if records.rows("select 1 as found from clearings"):
        offered = records.cite("offers", hour, unit=held.item) + records.cite("bids", hour, **match)
        return [f"award cleared {place}" for place in offered]
    named = _converted(records, "awards_da", hour, unit=held.item) if held.item else []
    return named or _converted(records, "awards_da", hour, **match)


def _dc_origin(records: Records, held: Row) -> list[str]:
    return [f"flow cleared {place}" for place in records.cite("dc_lines", line=held.item)]


def _converted(records: Records, table: str, hour: datetime, **match: str | list[str]) -> list[str]:
    """Where the rows are, and how those in another unit became MWh."""
    notes = list(records.cite(table, hour, **match))
    rows = records.in_other_units(table, hour, **match) if notes else []
    for (file, column, measure, minutes), cells in groupby(rows, lambda row: row[:4]):
        values = [cell[4] for cell in cells]
        is_power, per_mega = not measure.endswith("h"), 1000 if measure[0] == "k" else 1
        steps = f" x {minutes}/60 h" * is_power + " / 1,000" * (per_mega > 1)
        mwh = sum(values) * (minutes if is_power else 60) / Decimal(60 * per_mega)
        written = " + ".join(map(number, values)).join("()" if len(values) > 1 else ("", ""))
        sum_text = f"{written} {MEASURES[measure]}{steps} = {number(mwh)} MWh"
        notes.append(f"{sum_text}, in column {column} of {file}")
    return notes


def meter_origin(records: Records, held: Row) -> list[str]:
    hour = held.start_utc
    if held.kind == "dc_line":
        return _dc_origin(records, held)
    if held.kind in TRANSACTIONS:
        return records.cite("transactions", hour, transaction=held.item)
    if held.kind == "response":
        supplied = records.cite("reductions", hour, resource=held.item)
        return supplied or records.cite("demand_response", hour, resource=held.item)
    query = """from hourly_meters
        where kind = ? and pnode = ? and unit = ? and (unit <> '' or account = ?)"""
    notes = []
    for meter in records.at(hour, query, held.kind, held.pnode, held.item, held.account):
        notes += _reading(records, meter)
    return notes + (records.cite("unit_owners", unit=held.item, account=held.account))


def commitment_origin(records: Records, held: Row) -> list[str]:
    """Why a unit ran outside its day-ahead schedule, whether or not it was made whole."""
    if held.kind != "generation":
        return []
    query = """
        select time_bucket(interval 1 hour, own.start_utc, ?::timestamp) as start_utc,
            coalesce(committed_for, committed_by) as cause, committed_constraint, count(*) as total
        from schedules as own
        where market = 'rt' and unit = ? and committed_by in ('reliability', 'real_time')
        group by 1, 2, 3 order by min(own.start_utc)"""
    return [
        f"for {count(row.total, 'interval')}, {CAUSES[row.cause].format(row.committed_constraint)}"
        for row in records.at(held.start_utc, query, records.day.start_utc, held.item)
    ]


def position_origins(records: Records, held: Row, market: str) -> list[str]:
    metered = meter_origin(records, held) if market == "rt" else []
    priced = price_origin(records, market, held.start_utc, [held.pnode])
    return metered + award_origin(records, held) + priced


def _reading(records: Records, meter: Row) -> list[str]:
    hour, place = meter.start_utc, {"account": meter.account, "pnode": meter.pnode}
    notes = _converted(records, "meters", hour, kind=meter.kind, unit=[meter.unit, ""], **place)
    if meter.basis == "estimate" and notes:
        return [f"readings are missing: {number(meter.mwh)} MWh is partly an estimate", *notes]
    if meter.basis == "estimate":
        return [f"the meter is missing: {number(meter.mwh)} MWh is an estimate"]
    if meter.basis == "dispatch":
        table, match = ("dispatch", {"unit": meter.unit}) if meter.unit else ("rt_load", place)
        return ["dispatch stands in for the meter", *records.cite(table, hour, **match)]
    if meter.derate is None:
        return notes
    zones = records.rows(
        "select zone from input_aggregates where aggregate = $1 union select zone from input_buses "
        "where bus = $1 or bus in (select bus from input_aggregate_factors where aggregate = $1) "
        "union select coalesce(zone, regexp_replace(name, '_RESID_AGG$', '', 'i')) "
        "from input_pnodes where pnode = $1 union select $1",
        meter.pnode,
    )
    derated = f"{number(meter.submitted_mwh)} x (1 - {number(meter.derate)}) = {number(meter.mwh)}"
    factor = records.cite("loss_derates", hour, zone=[row.zone for row in zones])
    return [f"de-rated: {derated} MWh", *notes, *(factor or ["factor from the state estimate"])]


def factor_origin(records: Records, buses: list[Row], balancing: bool) -> list[str]:
    """`buses` are rows of `aggregate_buses` for one hour and aggregate."""
    hour, aggregate = buses[0].start_utc, buses[0].aggregate
    names = [row.bus for row in buses]
    bases = [("DA", row.da_basis) for row in buses]
    bases += [("RT", row.rt_basis) for row in buses if balancing]
    notes = []
    for market, basis in dict.fromkeys(bases):
        if basis == "published":
            cited = records.cite("aggregate_factors", hour, aggregate=aggregate, bus=names)
        elif basis == "fixed weight":
            cited = records.cite("aggregates", aggregate=aggregate, bus=names)
        elif basis == "bus_loads" or basis.startswith("load of"):
            cited = records.cite("bus_loads", hour if market == "RT" else EARLIER_DAY, bus=names)
        else:
            cited = records.cite("buses", bus=names) if basis == "base-case load" else []
        if basis != "none":
            notes.append(", ".join([f"{market} factors: {basis}", *cited]))
    return notes
