"""Collects what is wrong with cells, by the day that it spoils."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from twosettle.errors import Finding, Severity

MOST_LISTED = 300  # of one fault in one column on one day; the rest are counted


@dataclass(frozen=True)
class Fault:
    check: str
    message: str  # `{}` stands for the cell
    remedy: str
    severity: Severity = "refuse"
    once: bool = False  # one example says it all


Faults = list[tuple[Fault, pl.Series]]  # each with a mask of the rows that have it


class BadCellError(Exception):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault


def bad_cell(message: str, remedy: str, *, once: bool = False) -> BadCellError:
    return BadCellError(Fault("unreadable_cell", message, remedy, once=once))


def by_distinct(
    text: pl.Series, convert: Callable[[str], Any], dtype: pl.DataType
) -> tuple[pl.Series, Faults]:
    """Convert each distinct cell once: a large file repeats few times, names and keywords."""
    distinct = text.drop_nulls().unique()
    spelt = distinct.to_list()
    values, bad = [], defaultdict(list)
    for cell in spelt:
        try:
            values.append(convert(cell.strip()) if cell.strip() else None)
        except BadCellError as error:
            values.append(None)
            bad[error.fault].append(cell)
    faults = [(fault, text.is_in(cells).fill_null(False)) for fault, cells in bad.items()]
    if not spelt:
        return pl.repeat(None, len(text), dtype=dtype, eager=True), faults
    if values == spelt:
        return text, faults
    positions = text.cast(pl.Enum(distinct)).to_physical()
    return pl.Series(values, dtype=dtype).gather(positions), faults


class FaultLog:
    """The findings of one table in one file. Those under the day `None` spoil every day."""

    def __init__(self) -> None:
        self._listed: dict[date | None, dict[Any, list[Finding]]] = defaultdict(dict)
        self._counts: Counter[Any] = Counter()

    def note(self, finding: Finding) -> None:
        self._listed[None].setdefault(finding, [finding])

    def add(self, fault: Fault, file: str, cells: pl.DataFrame) -> None:
        """`cells` has the columns `day`, `source_row`, `column`, `text` and `start_utc`."""
        for (day,), rows in cells.partition_by("day", as_dict=True).items():
            kind = fault, file, rows["column"][0]
            listed = self._listed[day].setdefault(kind, [])
            self._counts[day, kind] += rows.height
            room = (1 if fault.once else MOST_LISTED) - len(listed)
            listed += [_finding(fault, file, row) for row in rows.head(room).iter_rows(named=True)]

    @property
    def days(self) -> set[date]:
        return {day for day in self._listed if day}

    def on(self, day: date | None) -> list[Finding]:
        findings = []
        for kind, listed in self._listed.get(day, {}).items():
            findings += listed
            if (more := self._counts[day, kind] - len(listed)) > 0:
                message = f"{findings[-1].message} The same goes for {more:,} more rows."
                findings[-1] = replace(findings[-1], message=message)
        return findings


def _finding(fault: Fault, file: str, cell: dict[str, Any]) -> Finding:
    message = fault.message.replace("{}", repr((cell["text"] or "").strip()[:60]))
    place = file, cell["source_row"], cell["column"], cell["start_utc"]
    return Finding(fault.check, message, fault.remedy, fault.severity, *place)


def findings_at(
    rows: pl.DataFrame, fault: Fault, text: pl.Expr, column: str | None
) -> list[Finding]:
    """Findings for typed rows of one day."""
    log = FaultLog()
    for (file,), group in rows.partition_by("source_file", as_dict=True).items():
        cells = group.select(
            "source_row", "start_utc", day=None, column=pl.lit(column, pl.String), text=text
        )
        log.add(fault, str(file), cells)
    return log.on(None)
