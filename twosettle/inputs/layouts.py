"""Finds a table's header in a sheet, and says which column holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from twosettle.contracts import Column, Contract
from twosettle.errors import Finding
from twosettle.inputs.names import listed, nearest, spellings, squash, suggest
from twosettle.inputs.numbers import NUMERIC_TYPES
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.times import REPEAT, hour_label

EASTERN = "America/New_York"
# Headings for `start`, the surest first, each with the zone that it implies.
START_HEADINGS: dict[str, str | None] = {
    "start": None,
    "start_utc": "UTC",
    "datetime_beginning_utc": "UTC",
    "interval_start_utc": "UTC",
    "interval_start": None,
    "datetime_beginning_ept": EASTERN,
}
DATE_HEADINGS = ("date", "day", "operating_day", "operating_date", "trade_date", "publishdate")
# Each with whether it names an hour by its end.
HOUR_HEADINGS: dict[str, bool | None] = {
    "hour_ending": True,
    "he": True,
    "ept_hour_ending": True,
    "hour_ending_ept": True,
    "hour_beginning": False,
    "hour": None,
}
_REMARKS = ("note", "notes", "comment", "comments", "total", "gmt_hour_ending", "pnode_name")
_HARMLESS = {squash(name) for name in (*_REMARKS, *START_HEADINGS, *DATE_HEADINGS, "unnamed0")}
_MISSPELT = 0.75


@dataclass
class Layout:
    """How one table is read from a sheet. Names that begin with `_` are not the contract's."""

    contract: Contract
    header_at: int  # an index into the sheet's head
    columns: dict[str, Column]  # what to read
    positions: dict[str, int] = field(default_factory=dict)  # also `_date`, `_time` and `_hour`
    zone: str | None = None  # of `start`, if not the market's
    hours_end: bool | None = None
    hour_columns: dict[int, int] = field(default_factory=dict)  # position: hour ending
    hourly_value: str | None = None  # the column whose values fill those
    from_pjm: bool = False
    findings: list[Finding] = field(default_factory=list)

    @property
    def missing(self) -> list[str]:
        found = {*self.positions, self.hourly_value}
        if self.hour_columns or found & {"_hour", "_time"}:
            found.add("start")
        return [n for n, column in self.columns.items() if not column.optional and n not in found]

    @property
    def refused(self) -> bool:
        return any(finding.severity == "refuse" for finding in self.findings)


class Header:
    """One row of a sheet, taken as headings."""

    def __init__(self, sheet: Sheet, index: int) -> None:
        self.label, self.index = sheet.label, index
        self.row, self.cells = sheet.head[index]
        self._positions: dict[str, list[int]] = {}
        for position, cell in enumerate(self.cells):
            for spelling in set(spellings(cell)):
                self._positions.setdefault(spelling, []).append(position)

    def find(self, *names: str) -> int | None:
        """The position of the first of `names` that is a heading."""
        name = self.first(*names)
        return None if name is None else self._positions[squash(name)][0]

    def first(self, *names: str) -> str | None:
        return next((name for name in names if squash(name) in self._positions), None)

    def is_repeated(self, position: int) -> bool:
        return len(self._positions[squash(self.cells[position])]) > 1

    def finding(self, check: str, message: str, remedy: str, **rest: str) -> Finding:
        return Finding(check, message, remedy, file=self.label, row=self.row or None, **rest)  # type: ignore[arg-type]


def headers(sheet: Sheet) -> list[Header]:
    """The rows that could be a header: those with at least two cells that begin with a letter."""
    rows = enumerate(cells for _, cells in sheet.head)
    return [Header(sheet, i) for i, cells in rows if sum(c[:1].isalpha() for c in cells) > 1]


def match(header: Header, contract: Contract, names: Mapping[str, tuple[str, ...]] = {}) -> Layout:
    """Locate a contract's columns, under their own headings or under `names`."""
    layout = Layout(contract, header.index, dict(contract.columns))
    for name, column in contract.columns.items():
        position = header.find(*names.get(name, (name, *column.aliases)))
        if position is not None:
            layout.positions[name] = position
    if "start" in contract.columns and "start" not in layout.positions:
        _match_time(header, layout)
    return layout


def _match_time(header: Header, layout: Layout) -> None:
    date_at, time_at = header.find(*DATE_HEADINGS), header.find("time")
    if name := header.first(*START_HEADINGS):
        layout.zone, found = START_HEADINGS[name], {"start": header.find(name)}
    elif date_at is None and header.first(*HOUR_HEADINGS) == "hour":
        found = {"start": header.find("hour")}
    elif name := header.first(*HOUR_HEADINGS):
        layout.hours_end = HOUR_HEADINGS[name]
        found = {"_hour": header.find(name), "_date": date_at}
    elif date_at is not None and time_at is not None:
        found = {"_date": date_at, "_time": time_at}
    elif date_at is not None and (hour_columns := _hour_columns(header)):
        layout.hour_columns, layout.hours_end, found = hour_columns, True, {"_date": date_at}
        absent = [n for n in layout.missing if layout.columns[n].type in NUMERIC_TYPES]
        layout.hourly_value = absent[0] if absent else None
    else:
        return
    layout.positions |= {name: at for name, at in found.items() if at is not None}


def _hour_columns(header: Header) -> dict[int, int]:
    labels = {
        at: hour for at, cell in enumerate(header.cells) if (hour := hour_label(cell)) is not None
    }
    hours = {hour % REPEAT for hour in labels.values()}
    if hours == set(range(24)):
        return {position: hour + 1 for position, hour in labels.items()}
    return labels if len(hours) >= 23 and 0 not in hours else {}


def table_layout(sheet: Sheet, contract: Contract) -> Layout:
    """The layout of a sheet that should hold `contract`'s table, with what is wrong with it."""
    candidates = [(match(header, contract), header) for header in headers(sheet)]
    # The first header wins, even a misspelt one, or the rows above a second would be lost.
    nearly = [pair for pair in candidates if len(pair[0].missing) < 2 < len(pair[0].positions)]
    best = nearly[0] if nearly else max(candidates, key=lambda c: len(c[0].positions), default=None)
    if best is None or not best[0].positions:
        layout = Layout(contract, 0, dict(contract.columns))
        problem = "It has no header" if any(any(row) for _, row in sheet.head) else "It is empty"
        remedy = f"Begin it with a row that names the columns {listed(layout.missing)}."
        layout.findings.append(Finding("missing_column", f"{problem}.", remedy, file=sheet.label))
        return layout
    layout, header = best
    layout.findings += [
        *_unknown_columns(header, layout),
        *structure_findings(sheet, header, layout),
    ]
    return layout


def unused_headings(header: Header, layout: Layout) -> list[str]:
    used = {*layout.positions.values(), *layout.hour_columns}
    return [cell for at, cell in enumerate(header.cells) if cell and at not in used]


def _unknown_columns(header: Header, layout: Layout) -> list[Finding]:
    """A misspelt optional column would change the result unnoticed, so it is refused."""
    unused = unused_headings(header, layout)
    absent = [n for n, c in layout.columns.items() if c.optional and n not in layout.positions]
    findings = []
    for heading in unused:
        squashed = squash(heading)
        if squashed in _HARMLESS - {squash(name) for name in DATE_HEADINGS if "start" in absent}:
            continue
        if nearest(heading, layout.missing):
            continue  # named beside the missing column
        if header.find(heading) in layout.positions.values():
            continue  # named as a repeat
        begun = [name for name in absent if len(squashed) > 3 and squash(name).startswith(squashed)]
        dated = "start" if "start" in absent and squashed in map(squash, DATE_HEADINGS) else None
        message = f"`{layout.contract.name}` has no such column."
        if meant := nearest(heading, absent, _MISSPELT) or next(iter(begun), dated):
            remedy = f"Did you mean `{meant}`? If not, remove it or give it an unlike name."
            findings.append(header.finding("unknown_column", message, remedy, column=heading))
        else:
            remedy = f"{suggest(heading, absent)}It was ignored."
            findings.append(
                header.finding("unknown_column", message, remedy, column=heading, severity="warn")
            )
    return findings


def structure_findings(
    sheet: Sheet, header: Header, layout: Layout, names: Mapping[str, tuple[str, ...]] = {}
) -> list[Finding]:
    """Columns that are missing or repeated, and data above the header."""
    findings = []
    for name in layout.missing:
        heading = names.get(name, (name,))[0]
        found = nearest(heading, unused_headings(header, layout))
        remedy = f"Is `{found}` meant to be `{heading}`? Rename or add it." if found else "Add it."
        message = f"The column `{heading}` is missing."
        findings.append(header.finding("missing_column", message, remedy, column=heading))
    for position in sorted(set(filter(header.is_repeated, layout.positions.values()))):
        message, heading = "Two columns have this name.", header.cells[position]
        findings.append(header.finding("repeated_column", message, "Keep one.", column=heading))
    if not findings:
        above = [row for row, cells in sheet.head[: header.index] if _is_data(cells, layout)]
        message, remedy = "This looks like data, but is above the header.", "Move the header up."
        findings += [
            Finding("missing_column", message, remedy, file=sheet.label, row=r) for r in above[:1]
        ]
    return findings


def _is_data(cells: list[str], layout: Layout) -> bool:
    shapes = {"time": r"\d+[-/]\d+[-/]\d", **dict.fromkeys(NUMERIC_TYPES, r"\W*\d[\d.,]*\W*$")}
    required = [
        (shapes.get(column.type), cells[at] if at < len(cells) else "")
        for name, at in layout.positions.items()
        if (column := layout.columns.get(name)) and not column.optional
    ]
    fits = all(re.match(shape or ".", cell) for shape, cell in required)
    return fits and any(shape for shape, _ in required)
