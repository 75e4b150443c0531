"""What a stage takes and returns. Stages talk through these tables only."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from twosettle.contracts import input_contracts, result_contracts
from twosettle.errors import Finding, InputError
from twosettle.market_time import OperatingDay
from twosettle.settings import Settings

# DuckDB can scan Polars' own layout of text, which the default export to Arrow would copy.
NO_COPY = pl.CompatLevel.newest()


@dataclass(frozen=True)
class SourceFile:
    path: str  # relative to the case folder, as in the `source_file` column
    table: str
    sha256: str
    size_bytes: int


@dataclass(frozen=True)
class DayInputs:
    """One operating day of a case, typed by the input contracts."""

    day: OperatingDay
    settings: Settings
    tables: Mapping[str, pl.DataFrame]  # only those that the case brings, even if not for this day
    files: tuple[SourceFile, ...] = ()
    findings: tuple[Finding, ...] = ()  # from reading; the ICC reports them with its own
    suites: Mapping[str, str] = field(default_factory=dict)  # the case's own expectations, as JSON

    def __getitem__(self, table: str) -> pl.DataFrame:
        found = self.tables.get(table)
        return input_contracts()[table].empty() if found is None else found

    def has(self, table: str) -> bool:
        return not self[table].is_empty()

    @property
    def unreadable(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "refuse"]

    def require_readable(self) -> None:
        if self.unreadable:
            raise InputError(f"The inputs for {self.day} cannot be read:", self.unreadable)


@dataclass(frozen=True)
class Results:
    """Result tables of one or more stages, typed by the result contracts.

    A name with the prefix `prior_` holds that table from an earlier day.
    """

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()  # whatever was estimated, simulated or fell short

    def __getitem__(self, table: str) -> pl.DataFrame:
        found = self.tables.get(table)
        if found is None:
            return result_contracts()[table.removeprefix("prior_")].empty()
        return found

    def has(self, table: str) -> bool:
        return not self[table].is_empty()

    def __or__(self, other: "Results") -> "Results":
        """Both sets of results. Stages that write one table each add their own rows."""
        tables = dict(self.tables)
        for name, frame in other.tables.items():
            tables[name] = pl.concat([tables[name], frame]) if name in tables else frame
        return Results(tables, self.warnings + other.warnings)


def rows_between(
    frame: pl.DataFrame, from_utc: datetime | None, before_utc: datetime | None
) -> pl.DataFrame:
    """The rows that start in a span, whose ends may be open. Those without a time all count."""
    if "start_utc" not in frame.columns or not (from_utc or before_utc):
        return frame
    span = pl.col("start_utc").is_between(
        from_utc or datetime.min, before_utc or datetime.max, "left"
    )
    return frame.filter(span.fill_null(True))
