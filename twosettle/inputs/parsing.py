"""Parses one file into the tables that it holds."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import IO

import polars as pl

from twosettle.contracts import Contract
from twosettle.errors import Finding
from twosettle.inputs import limits
from twosettle.inputs.cells import CellReader
from twosettle.inputs.faults import FaultLog
from twosettle.inputs.formats import damage_explained, sheets_of
from twosettle.inputs.layouts import Layout, table_layout
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.names import listed, squash
from twosettle.inputs.pjm_layouts import download_layouts
from twosettle.inputs.reshaping import Reshaper, without_filler
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.spool import RowsByDay, Spooler
from twosettle.inputs.strays import Stray, describe_stray
from twosettle.settings import Settings


@dataclass(frozen=True)
class Request:
    settings: Settings
    tables: Mapping[str, Contract]  # those wanted
    in_hand: Collection[date]  # the days to keep in memory
    spooler: Spooler


@dataclass
class ParsedTable:
    rows: RowsByDay
    log: FaultLog = field(default_factory=FaultLog)
    five_minute_sheets: set[str] = field(default_factory=set)


@dataclass
class ParsedFile:
    tables: dict[str, ParsedTable] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)  # tables in it that were not wanted
    strays: list[Stray] = field(default_factory=list)
    failure: Finding | None = None
    sha256: str = ""
    size_bytes: int = 0

    def table(self, name: str, request: Request) -> ParsedTable:
        return self.tables.setdefault(name, ParsedTable(RowsByDay(request.spooler)))


def parse_file(
    label: str, stream: IO[bytes], size_bytes: int, named: Contract | None, request: Request
) -> ParsedFile:
    """`named` is the table that the file's name or folder says it holds."""
    parsed = ParsedFile(size_bytes=size_bytes)
    try:
        with damage_explained():
            _parse_sheets(label, sheets_of(label, stream, size_bytes), named, request, parsed)
    except UnreadableError as error:
        failure = Finding("unreadable_file", error.message, error.remedy, file=label, row=error.row)
        known = [*parsed.tables, *([named.name] if named else [])]
        parsed = ParsedFile(failure=failure, size_bytes=size_bytes)
        for name in known:
            parsed.table(name, request)
    return parsed


def _parse_sheets(
    label: str,
    sheets: Iterable[Sheet],
    named: Contract | None,
    request: Request,
    parsed: ParsedFile,
) -> None:
    market = {"prices_da": "da", "prices_rt": "rt"}.get(named.name if named else "")
    tabs: list[tuple[Sheet, Layout]] = []
    for sheet in sheets:
        if layouts := download_layouts(sheet, market or request.settings.wide_market):
            _parse_sheet(sheet, layouts, request, parsed)
        elif named is None:
            parsed.strays.append(describe_stray(sheet))
        elif sheet.tab is None:
            _parse_sheet(sheet, [table_layout(sheet, named)], request, parsed)
        else:
            tabs.append((sheet, table_layout(sheet, named)))
    for sheet, layout in _chosen_tabs(tabs, or_nearest=not parsed.tables and not parsed.skipped):
        _parse_sheet(sheet, [layout], request, parsed)
    if named and not parsed.tables and not parsed.skipped:
        raise UnreadableError(f"`{label}` holds no table.", "Replace or remove it.")


def _chosen_tabs(tabs: list[tuple[Sheet, Layout]], or_nearest: bool) -> list[tuple[Sheet, Layout]]:
    """The sheet named for the table, else each visible sheet with its header. Others are notes."""
    fitting = [(s, t) for s, t in tabs if not t.missing or len(t.missing) < 2 < len(t.positions)]
    if not fitting:
        return sorted(tabs, key=lambda tab: -len(tab[1].positions))[: int(or_nearest)]
    chosen = (
        [(s, t) for s, t in fitting if squash(s.tab or "") == squash(t.contract.name)]
        or [(s, t) for s, t in fitting if not s.hidden]
        or fitting
    )
    if len(fitting) > 1:
        sheet, layout = chosen[0]
        every, read = (listed(s.tab or "" for s, _ in group) for group in (fitting, chosen))
        message = f"The sheets {every} all look like `{layout.contract.name}`. Read: {read}."
        remedy = f"To read one alone, name it `{layout.contract.name}`."
        layout.findings.append(Finding("several_sheets", message, remedy, "warn", sheet.label))
    return chosen


def _parse_sheet(sheet: Sheet, layouts: list[Layout], request: Request, parsed: ParsedFile) -> None:
    readers = []
    for layout in layouts:
        name = layout.contract.name
        if name not in request.tables:
            parsed.skipped.add(name)
            continue
        table = parsed.table(name, request)
        for finding in (*sheet.findings, *layout.findings):
            table.log.note(finding)
        # A misspelt optional column refuses the day, but its rows can still be checked.
        if all(f.severity == "warn" or f.check == "unknown_column" for f in layout.findings):
            header = sheet.head[layout.header_at][1]
            cells = CellReader(sheet, layout, request.settings, table.log)
            readers.append((table, Reshaper(layout, header), cells))
    if not readers:
        return
    count = 0
    for batch in sheet.below(layouts[0].header_at):
        count += batch.height
        limits.hold(count, limits.ROWS, "rows")
        batch = without_filler(batch, header, layouts[0])
        for table, reshaper, cells in readers:
            _keep(reshaper.rows(batch), cells, sheet.label, table, request)
    for table, reshaper, cells in readers:
        _keep(reshaper.rest(), cells, sheet.label, table, request)


def _keep(
    frames: Iterable[pl.DataFrame],
    cells: CellReader,
    label: str,
    table: ParsedTable,
    request: Request,
) -> None:
    for frame in frames:
        if frame.is_empty():
            continue
        rows = cells.read(frame)
        # In every zone, hours begin on a quarter of the UTC hour.
        if label not in table.five_minute_sheets and (rows["start_utc"].dt.minute() % 15).sum():
            table.five_minute_sheets.add(label)
        table.rows.add(rows, request.in_hand)
