"""Recognises PJM's downloads, and the frames that gridstatus writes, by their headers."""

from dataclasses import replace

from twosettle.contracts import Column, Contract, input_contracts
from twosettle.inputs.layouts import (
    Header,
    Layout,
    headers,
    match,
    structure_findings,
    unused_headings,
)
from twosettle.inputs.names import squash
from twosettle.inputs.sheet import Sheet

DOWNLOADED_TABLES = frozenset({"prices_da", "prices_rt", "metered_load", "pnodes"})
Names = dict[str, tuple[str, ...]]

_DATA_MINER_PRICES = {
    "lmp": "total_lmp",
    "energy": "system_energy_price",
    "congestion": "congestion_price",
    "loss": "marginal_loss_price",
}
_UNUSED_BY_DESIGN = {"pnodename", "voltage", "equipment", "type", "zone", "datetimebeginningept"}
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
            or _metered_load(sheet, header)
            or _directory(sheet, header)
        )
        if found:
            return found
    return []


def _layout(sheet: Sheet, header: Header, contract: Contract, names: Names) -> Layout:
    layout = match(header, contract, names)
    layout.from_pjm = True
    layout.findings += structure_findings(sheet, header, layout, names)
    return layout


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
    unknown = [h for h in unused_headings(header, layout) if squash(h) not in _UNUSED_BY_DESIGN]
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
        message = "This is PJM's older wide layout, which does not say which market it is for."
        remedy = (
            'Set wide_market = "da" or "rt" in market.toml, or put it in prices_da/ or prices_rt/.'
        )
        layout.findings.append(header.finding("ambiguous_market", message, remedy))
    elif not layout.hour_columns and not layout.refused:
        layout.findings.append(
            header.finding("missing_column", "It has no hours.", "Add H1 to H24.")
        )
    return [layout]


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


def _metered_load(sheet: Sheet, header: Header) -> list[Layout]:
    if header.first("load_area") and header.first("mw", "is_verified", "nerc_region"):
        from_pjm = header.first("datetime_beginning_utc", "datetime_beginning_ept", "nerc_region")
        return [_layout(sheet, header, input_contracts()["metered_load"], {})] if from_pjm else []
    return []


def _directory(sheet: Sheet, header: Header) -> list[Layout]:
    if not all(map(header.first, ("pnode_id", "pnode_name", "pnode_subtype"))):
        return []
    contract = input_contracts()["pnodes"]
    ended = Column("_ended", "time", "", optional=True, aliases=["termination_date"])
    columns = {**contract.columns, "_ended": ended}
    columns["name"] = replace(columns["name"], optional=True)
    return [_layout(sheet, header, replace(contract, columns=columns), {})]
