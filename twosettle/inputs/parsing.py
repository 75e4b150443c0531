"""Parses one file into the tables that it holds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import IO

import polars as pl

from twosettle.contracts import Contract
from twosettle.errors import Finding
from twosettle.inputs import census, limits
from twosettle.inputs.cells import CellReader
from twosettle.inputs.census import Census
from twosettle.inputs.faults import FaultLog
from twosettle.inputs.formats import damage_explained, sheets_of
from twosettle.inputs.header_checks import TOTALS_ALONE, table_layout
from twosettle.inputs.layouts import Layout
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.names import listed, squash
from twosettle.inputs.pjm_layouts import described_nodes, download_layouts
from twosettle.inputs.reshaping import Reshaper, without_filler
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.sheet_times import SheetTimes
from twosettle.inputs.spool import RowsByDay, Spooler
from twosettle.inputs.strays import Stray, describe_stray
from twosettle.inputs.totals import Totals
from twosettle.settings import Settings
from twosettle.settings.reading import FileRule

# These refuse the day, but its rows can still be checked or previewed.
_STILL_READ = ("unknown_column", TOTALS_ALONE)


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
    step_minutes: dict[str, int] = field(default_factory=dict)  # by sheet
    census: Census = field(default_factory=dict)
    nodes: list[pl.DataFrame] = field(default_factory=list)  # what a download says of its pnodes
    readings: list[tuple[Layout, SheetTimes]] = field(default_factory=list)  # for `inspect`

    @property
    def days(self) -> set[date]:
        """Those with a row, even one that cannot be read."""
        return self.rows.days | self.log.days

    @property
    def concerns_every_day(self) -> bool:
        refused = any(finding.severity == "refuse" for finding in self.log.on(None))
        return refused or self.rows.has_undated or not self.days


@dataclass
class ParsedFile:
    tables: dict[str, ParsedTable] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)  # tables in it that were not wanted
    strays: list[Stray] = field(default_factory=list)
    failure: Finding | None = None
    sha256: str = ""
    size_bytes: int = 0
    rule: FileRule | None = None

    def table(self, name: str, request: Request) -> ParsedTable:
        return self.tables.setdefault(name, ParsedTable(RowsByDay(request.spooler)))


def parse_file(
    label: str,
    stream: IO[bytes],
    size_bytes: int,
    named: Contract | None,
    request: Request,
    rules: Sequence[FileRule] = (),
) -> ParsedFile:
    """`named` is the table that the file's name, folder or rules say it holds."""
    parsed = ParsedFile(size_bytes=size_bytes, rule=next(iter(rules), None))
    try:
        with damage_explained():
            _parse_sheets(
                label, sheets_of(label, stream, size_bytes), named, request, rules, parsed
            )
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
    rules: Sequence[FileRule],
    parsed: ParsedFile,
) -> None:
    def layouts_of(sheet: Sheet, contract: Contract) -> list[Layout]:
        return [table_layout(sheet, contract, rule) for rule in rules] or [
            table_layout(sheet, contract)
        ]

    market = {"prices_da": "da", "prices_rt": "rt"}.get(named.name if named else "")
    market = market or request.settings.for_file(parsed.rule).wide_market
    is_described = any(rule.columns or rule.values for rule in rules)
    tabs: list[tuple[Sheet, list[Layout]]] = []
    for sheet in sheets:
        if not is_described and (layouts := download_layouts(sheet, market)):
            _parse_sheet(sheet, layouts, request, parsed)
        elif named is None:
            parsed.strays.append(describe_stray(sheet))
        elif sheet.tab is None:
            _parse_sheet(sheet, layouts_of(sheet, named), request, parsed)
        else:
            tabs.append((sheet, layouts_of(sheet, named)))
    firsts = [(sheet, layouts[0]) for sheet, layouts in tabs]
    chosen = _chosen_tabs(firsts, or_nearest=not parsed.tables and not parsed.skipped)
    for sheet, layouts in tabs:
        if any(sheet is each for each, _ in chosen):
            _parse_sheet(sheet, layouts, request, parsed)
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
        if all(f.severity == "warn" or f.check in _STILL_READ for f in layout.findings):
            settings = request.settings.for_file(layout.header.rule or parsed.rule)
            readers.append(_TableReader(sheet, layout, table, replace(request, settings=settings)))
    if not readers:
        return
    count = 0
    for batch in sheet.below(readers[0].layout.header.index):
        count += batch.height
        limits.hold(count, limits.ROWS, "rows")
        rows, totals = without_filler(batch, readers[0].layout)
        for reader in readers:
            reader.add(rows, totals)
    for reader in readers:
        reader.finish()


class _TableReader:
    """Takes one table from a sheet's batches."""

    def __init__(self, sheet: Sheet, layout: Layout, table: ParsedTable, request: Request) -> None:
        self.layout, self._label, self._table, self._request = layout, sheet.label, table, request
        self._reshaper = Reshaper(layout)
        self._cells = CellReader(sheet, layout, request.settings, table.log)
        self._totals = Totals(layout, self._cells.numbers)
        table.readings.append((layout, self._cells.times))

    def add(self, batch: pl.DataFrame, totals: pl.DataFrame) -> None:
        if self.layout.nodes:
            self._table.nodes.append(described_nodes(batch, self.layout))
        for frame in self._reshaper.rows(batch):
            rows = self._keep(frame)
            self._totals.add(rows, totals, is_whole=rows.height == frame.height)

    def finish(self) -> None:
        for frame in self._reshaper.rest():
            self._keep(frame)
        for finding in (*self._cells.times.findings(), *self._totals.findings()):
            self._table.log.note(finding)
        self._table.step_minutes[self._label] = self._cells.times.step_minutes

    def _keep(self, frame: pl.DataFrame) -> pl.DataFrame:
        if frame.is_empty():
            return frame
        rows, table = self._cells.read(frame), self._table
        # In every zone, hours begin on a quarter of the UTC hour.
        minute = pl.col("start_utc").dt.minute() + (5 if "_ends" in rows.columns else 0)
        if self._label not in table.five_minute_sheets and rows.select((minute % 15).sum()).item():
            table.five_minute_sheets.add(self._label)
        census.count(rows, self.layout.contract, self._request.settings.timezone, table.census)
        table.rows.add(rows, self._request.in_hand)
        return rows
