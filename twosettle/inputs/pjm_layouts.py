"""Recognises PJM's downloads, and the frames that gridstatus writes, by their headers."""

import re
from dataclasses import replace

import polars as pl

from twosettle.contracts import Column, Contract, input_contracts
from twosettle.errors import Finding
from twosettle.inputs.header import Header, headers
from twosettle.inputs.header_checks import structure_findings
from twosettle.inputs.layouts import Layout, match, unused_headings
from twosettle.inputs.names import squash
from twosettle.inputs.sheet import Sheet

DOWNLOADED_TABLES = frozenset(
    {"prices_da", "prices_rt", "metered_load", "pnodes"}
    | {"prices_regulation", "prices_reserve", "regulation_totals"}
)
Names = dict[str, tuple[str, ...]]

_DATA_MINER_PRICES = {
    "lmp": "total_lmp",
    "energy": "system_energy_price",
    "congestion": "congestion_price",
    "loss": "marginal_loss_price",
}
_UNUSED_BY_DESIGN = {"pnodename", "voltage", "equipment", "type", "zone", "datetimebeginningept"}
_NODE_HEADINGS = {
    "name": ("pnode_name", "Location Name", "pnodename", "Hub"),
    "type": ("type", "Location Type", "pnodetype", "Hub Type"),
    "zone": ("zone",),
}
_RESERVE_SERVICES = {"SR": "synchronized", "PR": "non_synchronized", "30MIN": "secondary"}
_GRIDSTATUS_MARKETS = {
    "da": ["day_ahead_hourly"],
    "rt": ["real_time_hourly", "real_time_5_min"],
}


def download_layouts(sheet: Sheet, wide_market: str | None) -> list[Layout]:
    """A layout for each table in the sheet, or none if it is not a download."""
    for header in headers(sheet):
        found = (
            _data_miner_prices(sheet, header)
            or _wide_prices(sheet, header, wide_market)
            or _gridstatus_prices(sheet, header)
            or _gridstatus_verified(sheet, header, wide_market)
            or _hub_definitions(sheet, header)
            or _metered_load(sheet, header)
            or _regulation_totals(sheet, header)
            or _reserve_results(sheet, header)
            or _hourly_reserve_prices(sheet, header)
            or _directory(sheet, header)
        )
        if found:
            return found
    return []


def _layout(
    sheet: Sheet, header: Header, contract: Contract, names: Names, **constants: str
) -> Layout:
    layout = match(header, contract, names)
    layout.from_pjm = True
    layout.constants |= constants
    layout.findings += structure_findings(sheet, layout, names)
    if contract.name in ("prices_da", "prices_rt"):
        layout.nodes = _node_positions(header, layout.positions.get("pnode"), *_NODE_HEADINGS)
    return layout


def _node_positions(header: Header, pnode_at: int | None, *facts: str) -> dict[str, int]:
    found = {fact: at for fact in facts if (at := header.find(*_NODE_HEADINGS[fact])) is not None}
    return {"pnode": pnode_at, **found} if found and pnode_at is not None else {}


def described_nodes(batch: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Each pnode of a batch under each of its names, as rows of `pnodes`."""
    rows = batch.select("source_row", **{fact: str(at) for fact, at in layout.nodes.items()})
    rows = rows.filter(rows.select("pnode", "^name$").hash_rows().is_first_distinct())
    rows = rows.with_columns(
        pl.col(*layout.nodes).str.strip_chars().replace("", None),
        source_file=pl.lit(layout.header.label),
        from_prices=True,
    ).with_columns(pl.col("pnode").str.strip_suffix(".0"))
    return input_contracts()["pnodes"].restore(rows.drop_nulls("pnode"))


def _prices(market: str, *extras: Column, optional: tuple[str, ...] = ("energy",)) -> Contract:
    """The price contract, with the columns that a download may lack or add."""
    contract = input_contracts()[f"prices_{market}"]
    columns = dict(contract.columns) | {column.name: column for column in extras}
    for name in _DATA_MINER_PRICES:
        columns[name] = replace(columns[name], optional=name in optional)
    return replace(contract, columns=columns)


def _data_miner_prices(sheet: Sheet, header: Header) -> list[Layout]:
    layouts = []
    for market in ("da", "rt"):
        names: Names = {name: (f"{stem}_{market}",) for name, stem in _DATA_MINER_PRICES.items()}
        if header.first(*(headings[0] for headings in names.values())) is None:
            continue
        names |= {"pnode": ("pnode_id",), "_current": ("row_is_current",)}
        names |= {"_version": ("version_nbr",)}
        has_total = header.first(*names["lmp"]) is not None
        contract = _prices(
            market,
            Column("_current", "boolean", "", optional=header.first("row_is_current") is None),
            Column("_version", "integer", "", optional=True),
            optional=("energy",) if has_total or not header.first(*names["energy"]) else ("lmp",),
        )
        layout = _layout(sheet, header, contract, names)
        if not has_total and not layout.refused:
            _find_renamed_total(sheet, header, layout, names["lmp"][0])
        layouts.append(layout)
    return layouts


def _find_renamed_total(sheet: Sheet, header: Header, layout: Layout, total: str) -> None:
    """PJM rounds its energy price to the cent, so only the total gives an exact bill."""
    rows = [cells for _, cells in sheet.head[header.index + 1 :] if len(cells) >= len(header.cells)]
    parts = [layout.positions[name] for name in ("energy", "congestion", "loss")]
    unknown = [h for h in unused_headings(layout) if squash(h) not in _UNUSED_BY_DESIGN]
    totals = [h for h in unknown if _adds_up(rows, parts, header.cells.index(h))]
    if len(totals) == 1:
        layout.positions["lmp"] = header.cells.index(totals[0])
        message = (
            f"`{total}` is missing. `{totals[0]}` is the sum of the parts, and was taken for it."
        )
        remedy = f"Rename it `{total}`."
    else:
        message = f"`{total}` is missing, so the energy price is used as PJM rounded it."
        remedy = "For a bill that is exact to the cent, download that column too."
    layout.findings.append(header.finding("missing_total", message, remedy, severity="warn"))


def _adds_up(rows: list[list[str]], parts: list[int], total: int) -> bool:
    try:
        gaps = [float(row[total]) - sum(float(row[at]) for at in parts) for row in rows if any(row)]
    except ValueError:
        return False
    return bool(gaps) and all(abs(gap) <= 0.0101 for gap in gaps)


def _wide_prices(sheet: Sheet, header: Header, market: str | None) -> list[Layout]:
    if not header.first("pricingtype") or not header.first("pnodeid"):
        return []
    version = Column("_version", "integer", "", optional=True)
    contract = _prices(market or "da", version, optional=tuple(_DATA_MINER_PRICES))
    layout = _layout(sheet, header, contract, {"pnode": ("pnodeid",), "_version": ("version",)})
    layout.columns = dict(_prices(market or "da", version).columns)
    layout.positions["_price_type"] = header.find("pricingtype") or 0
    if market is None:
        layout.findings.append(_no_market(header, "PJM's older wide layout"))
    elif not layout.hour_columns and not layout.refused:
        layout.findings.append(
            header.finding("missing_column", "It has no hours.", "Add H1 to H24.")
        )
    return [layout]


def _no_market(header: Header, what: str) -> Finding:
    message = f"This is {what}, which does not say which market it is for."
    remedy = (
        'Put it in prices_da/ or prices_rt/, whichever it is, or set wide_market = "da" or "rt".'
    )
    return header.finding("ambiguous_market", message, remedy)


def _gridstatus_prices(sheet: Sheet, header: Header) -> list[Layout]:
    pnode = ("Location Id", "Location")
    if not (header.first("Market") and header.first("LMP") and header.first(*pnode)):
        return []
    names: Names = {"pnode": pnode, "_market": ("Market",)}
    names["start"] = (
        ("Interval Start",) if header.first("interval_start_utc") else ("Interval Start", "Time")
    )
    return [
        _layout(
            sheet, header, _prices(market, Column("_market", "keyword", "", values=values)), names
        )
        for market, values in _GRIDSTATUS_MARKETS.items()
    ]


def _gridstatus_verified(sheet: Sheet, header: Header, market: str | None) -> list[Layout]:
    """The hourly frame has both markets on a row. The five-minute one names no market."""
    start, end = (header.find(name) for name in ("Interval Start", "Interval End"))
    # A frame with a case's approval time holds forecasts.
    if start is None or not header.first("Location Id") or header.first("Case Approval Time"):
        return []
    pnode: Names = {"pnode": ("Location Id",)}
    totals = {each: at for each in ("da", "rt") if (at := header.find(f"LMP {each}")) is not None}
    layouts = []
    for each in totals:
        names = pnode | {part: (f"{part} {each}",) for part in _DATA_MINER_PRICES}
        layouts.append(layout := _layout(sheet, header, _prices(each), names))
        if len(totals) > 1:
            layout.positions["_other_market"] = totals["rt" if each == "da" else "da"]
    if totals or not header.first("LMP"):
        return layouts
    times = (*header.sample(start), *(header.sample(end) if end is not None else ()))
    market = "rt" if any(re.search(r"[ T]\d\d:\d5", cell) for cell in times) else market
    layout = _layout(sheet, header, _prices(market or "rt"), pnode)
    layout.findings += [] if market else [_no_market(header, "a frame of hourly prices")]
    return [layout]


def _hub_definitions(sheet: Sheet, header: Header) -> list[Layout]:
    names: Names = {"aggregate": ("Hub Pnode ID",), "bus": ("Bus Pnode ID",), "weight": ("Factor",)}
    if not all(header.first(*headings) for headings in names.values()):
        return []
    # Its `Zone` is each bus's, not the hub's.
    layout = _layout(
        sheet, header, input_contracts()["aggregates"], names | {"zone": ()}, kind="fixed"
    )
    layout.nodes = _node_positions(header, layout.positions["aggregate"], "name", "type")
    return [layout]


def _metered_load(sheet: Sheet, header: Header) -> list[Layout]:
    if header.first("load_area") and header.first("mw", "is_verified", "nerc_region"):
        from_pjm = header.first("datetime_beginning_utc", "datetime_beginning_ept", "nerc_region")
        return [_layout(sheet, header, input_contracts()["metered_load"], {})] if from_pjm else []
    return []


def _regulation_totals(sheet: Sheet, header: Header) -> list[Layout]:
    if not (header.first("rmccp") and header.first("total_pjm_rt_load_mwh")):
        return []
    return [_layout(sheet, header, input_contracts()["regulation_totals"], {})]


def _reserve_results(sheet: Sheet, header: Header) -> list[Layout]:
    """Real-time prices, with a row for each service and locale."""
    service, locale = header.find("service"), header.find("locale")
    # The day-ahead feed has the same columns, less those of regulation.
    if service is None or locale is None or not header.first("reg_ccp"):
        return []
    names: Names = {"capability": ("reg_ccp",), "performance": ("reg_pcp",)}
    layouts = [_layout(sheet, header, input_contracts()["prices_regulation"], names)]
    layouts[0].only = {service: {"reg"}, locale: {"pjmrto"}}
    if header.first("mcp_capped", "mcp"):
        contract = input_contracts()["prices_reserve"]
        product = replace(contract.columns["product"], synonyms=_RESERVE_SERVICES)
        zone = replace(contract.columns["zone"], synonyms={"PJM_RTO": "RTO"})
        contract = replace(contract, columns={**contract.columns, "product": product, "zone": zone})
        names = {"product": ("service",), "zone": ("locale",), "price": ("mcp_capped", "mcp")}
        layouts.append(_layout(sheet, header, contract, names, market="rt"))
        layouts[1].only = {service: set(map(squash, _RESERVE_SERVICES))}
    return layouts


def _hourly_reserve_prices(sheet: Sheet, header: Header) -> list[Layout]:
    """The `ancillary_services` feed. One cell names both the zone and the product."""
    service, unit = header.find("ancillary_service"), header.find("unit")
    if service is None or unit is None:
        return []
    meant = {
        f"{zone} {product.title().replace('_', '-')} Reserve": {"zone": zone, "product": product}
        for zone in ("RTO", "MAD")
        for product in _RESERVE_SERVICES.values()
    }
    contract = input_contracts()["prices_reserve"]
    columns = dict(contract.columns)
    for name in ("zone", "product"):
        columns[name] = replace(columns[name], synonyms={c: m[name] for c, m in meant.items()})
    columns["_current"] = Column("_current", "boolean", "", optional=True)
    columns["_version"] = Column("_version", "integer", "", optional=True)
    names: Names = dict.fromkeys(("zone", "product"), ("ancillary_service",))
    names |= {"price": ("value",), "_current": ("row_is_current",), "_version": ("version_nbr",)}
    layout = _layout(sheet, header, replace(contract, columns=columns), names, market="rt")
    layout.only = {service: set(map(squash, meant)), unit: {"price"}}
    return [layout]


def _directory(sheet: Sheet, header: Header) -> list[Layout]:
    if not all(map(header.first, ("pnode_id", "pnode_name", "pnode_subtype"))):
        return []
    contract = input_contracts()["pnodes"]
    ended = Column("_ended", "time", "", optional=True, aliases=["termination_date"])
    columns = {**contract.columns, "_ended": ended}
    columns["name"] = replace(columns["name"], optional=True)
    return [_layout(sheet, header, replace(contract, columns=columns), {})]
