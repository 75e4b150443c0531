"""Says how one file would be read, by reading it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.errors import Finding, InputError
from twosettle.inputs.case import ParsedCase, stack
from twosettle.inputs.folder import table_named
from twosettle.inputs.intervals import series_names
from twosettle.inputs.layouts import Layout, is_by_interval, measured_column
from twosettle.inputs.market_toml import load_settings
from twosettle.inputs.parsing import ParsedFile, Request, parse_file
from twosettle.inputs.sheet_times import SheetTimes
from twosettle.inputs.single_file import converted_days
from twosettle.inputs.spool import Spooler
from twosettle.settings import Settings
from twosettle.settings.reading import FileRule

_FIRST_ROWS = 5
_DEEPEST = 5  # folders above a file in which its market.toml is looked for


@dataclass
class SeriesTotal:
    first_utc: datetime
    end_utc: datetime
    rows: int = 0
    minutes: int = 0  # that its rows cover
    total: Decimal = Decimal(0)  # MWh, or for prices $/MWh x minutes

    @property
    def absent_h(self) -> float:
        """Negative where rows repeat."""
        return (self.end_utc - self.first_utc).total_seconds() / 3600 - self.minutes / 60


@dataclass
class TableReading:
    """One table of a file, over all of its days."""

    contract: Contract
    sheets: list[tuple[Layout, SheetTimes]]
    rows: int = 0
    first_rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    intervals: set[int] = field(default_factory=set)
    series: dict[tuple[Any, ...], SeriesTotal] = field(default_factory=dict)

    @property
    def is_priced(self) -> bool:
        return "lmp" in self.contract.columns

    def add(self, rows: pl.DataFrame) -> None:
        if "_current" in rows.columns:
            rows = rows.filter(pl.col("_current").fill_null(True))
        self.rows += rows.height
        if self.first_rows.height < _FIRST_ROWS:
            first = self.contract.restore(rows.head(_FIRST_ROWS - self.first_rows.height))
            self.first_rows = stack([self.first_rows, first]) if self.first_rows.height else first
        if is_by_interval(self.contract) and rows.height:
            self._add_totals(rows if "minutes" in rows.columns else rows.with_columns(minutes=60))

    def _add_totals(self, rows: pl.DataFrame) -> None:
        minutes, name = pl.col("minutes"), measured_column(self.contract)
        value = pl.lit(0)
        if self.is_priced:
            value = pl.coalesce("lmp", pl.col("energy") + pl.col("congestion") + pl.col("loss"))
        elif name:
            value = pl.col(name)
        value = value.cast(pl.Decimal(38, 8)) * (60 if name == "mwh" else minutes)
        names = self.contract.series or series_names(self.contract)
        summed = rows.group_by(*names, _all=pl.lit(0), maintain_order=True).agg(
            _first=pl.min("start_utc"),
            _end=(pl.col("start_utc") + pl.duration(minutes=minutes)).max(),
            _rows=pl.len(),
            _minutes=minutes.sum(),
            _total=value.sum() if name or self.is_priced else pl.lit(0),
        )
        self.intervals |= set(rows["minutes"].unique())
        for *series, first_utc, end_utc, count, length, total in summed.drop("_all").iter_rows():
            known = self.series.setdefault(tuple(series), SeriesTotal(first_utc, end_utc))
            known.end_utc = end_utc
            known.rows, known.minutes = known.rows + count, known.minutes + length
            known.total += total if self.is_priced else Decimal(total) / 60


@dataclass(frozen=True)
class Reading:
    parsed: ParsedFile
    tables: list[TableReading]
    findings: list[Finding]

    @property
    def is_refused(self) -> bool:
        return any(finding.severity == "refuse" for finding in self.findings)


@dataclass(frozen=True)
class CaseFile:
    """A file, and what its case says of it."""

    path: Path
    case: Path
    settings: Settings

    @classmethod
    def at(cls, path: Path, case: Path | None = None) -> "CaseFile":
        """The case is the nearest folder with a market.toml, or else the file's own."""
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Name one file of a case, or one meant for it.")
        path = path.parent.resolve() / path.name
        above = path.parents[:_DEEPEST]
        own = above[1] if len(above) > 1 and table_named(above[0].name) else above[0]
        case = case or next((f for f in above if (f / "market.toml").is_file()), own)
        return cls(path, case.resolve(), load_settings(case)[0])

    @property
    def label(self) -> str:
        is_inside = self.path.is_relative_to(self.case)
        return self.path.relative_to(self.case).as_posix() if is_inside else self.path.name

    @property
    def rules(self) -> list[FileRule]:
        return [rule for rule in self.settings.files if rule.covers(self.label)]

    @property
    def table(self) -> str | None:
        """As its rule, its folder or its name gives it."""
        ruled = next((rule.table for rule in self.rules), None)
        return ruled or table_named(self.label.partition("/")[0])

    def read(self, rules: Sequence[FileRule] | None = None) -> Reading:
        """Under its own `[[files]]` tables, or under `rules`."""
        table = rules[0].table if rules else self.table
        request = Request(self.settings, input_contracts(), (), Spooler())
        named = input_contracts()[table] if table else None
        with self.path.open("rb") as stream:
            size_bytes = self.path.stat().st_size
            parsed = parse_file(self.label, stream, size_bytes, named, request, rules or self.rules)
        case = ParsedCase({self.label: parsed}, self.settings)
        tables = list(_tables(case, parsed))
        findings = [parsed.failure] if parsed.failure else list(dict.fromkeys(case.findings))
        return Reading(parsed, tables, findings)


def _tables(case: ParsedCase, parsed: ParsedFile) -> Iterator[TableReading]:
    for name, table in parsed.tables.items():
        reading = TableReading(input_contracts()[name], table.readings)
        for rows in converted_days(case, reading.contract):
            reading.add(rows)
        if reading.rows:
            yield reading
