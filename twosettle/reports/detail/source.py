"""Draws a report's rows from the workspace, in pieces that keep memory flat."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import pyarrow.parquet

from twosettle.errors import TwosettleError
from twosettle.reports.detail.layouts import NAME_SUFFIX, Layout
from twosettle.reports.detail.times import Spellings, with_times
from twosettle.reports.period import SettledDay, settled_days
from twosettle.reports.queries import pnode_names, prepared, query_rows
from twosettle.reports.table import described
from twosettle.store import Workspace
from twosettle.store.database import quoted
from twosettle.store.reader import Reader

_BATCH_ROWS = 50_000
# Small days are read together, since opening a day's files costs more than reading them.
_STORED_ROWS_AT_ONCE = 100_000
_DAYS_AT_ONCE = 31


def runs_of_days(db: Reader, days: Sequence[date]) -> list[list[date]]:
    sizes, held = defaultdict(int, query_rows(db, "detail/day_sizes")), 0
    runs: list[list[date]] = []
    for day in days:
        held += sizes[day]
        # A day between two runs may have prices, but no bill to report them for.
        is_next = runs and (day - runs[-1][-1]).days == 1 and len(runs[-1]) < _DAYS_AT_ONCE
        if not is_next or held > _STORED_ROWS_AT_ONCE:
            runs.append([])
            held = sizes[day]
        runs[-1].append(day)
    return runs


@dataclass(frozen=True)
class Source:
    """The days and the account that reports are drawn from."""

    workspace: Workspace
    settled: Mapping[date, SettledDay]
    runs: list[list[date]]  # the days that are read together
    account: str | None

    @property
    def timezone(self) -> str:
        return next(iter(self.settled.values())).timezone

    def batches(self, layout: Layout, spellings: Spellings) -> Iterator[pl.DataFrame]:
        """Day after day, and none that is empty."""
        columns = [*spellings, *(column.name for column in layout.columns)]
        with TemporaryDirectory() as scratch:
            # Going through a file keeps the workspace's lock brief, however slow the writing is.
            spool = Path(scratch, "days.parquet")
            for days, accounts in self._pieces(layout):
                with self.workspace.read(days[0], days[-1]) as db:
                    self._spool(db, layout, days, accounts, spool)
                    names = _name_columns(columns, db)
                for rows in self._spooled(spool, len(days)):
                    frame = with_times(rows, spellings).with_columns(names)
                    yield (described(frame) if "line_item" in frame else frame).select(columns)

    def _spooled(self, spool: Path, days: int) -> Iterator[pl.DataFrame]:
        with pyarrow.parquet.ParquetFile(spool) as file:
            if days == 1:
                yield from map(pl.DataFrame, file.iter_batches(_BATCH_ROWS))
                return
            local = pl.col("start_utc").dt.convert_time_zone(self.timezone)
            rows = pl.DataFrame(file.read()).sort(local.dt.date(), maintain_order=True)
            yield from rows.iter_slices(_BATCH_ROWS)

    def _pieces(self, layout: Layout) -> Iterator[tuple[list[date], dict[str, Any]]]:
        """Some days, or a span of one day's accounts, with the variables that select them."""
        for days in self.runs:
            if not layout.by_account:
                yield days, {"account": self.account}
                continue
            spans = self._account_spans(days)
            for part in [days] if len(spans) < 2 else [[day] for day in days]:
                for first, last in spans:
                    yield part, {"first_account": first, "last_account": last}

    def _account_spans(self, days: list[date]) -> list[tuple[Any, ...]]:
        with self.workspace.read(days[0], days[-1]) as db:
            return query_rows(db, "detail/account_spans", account=self.account)

    def _spool(
        self, db: Reader, layout: Layout, days: list[date], accounts: dict[str, Any], spool: Path
    ) -> None:
        now = settled_days(db)
        for day in (day for day in now if now[day] != self.settled.get(day)):
            raise TwosettleError(f"{day} was settled again meanwhile. Run the report again.")
        versions = [self.settled[day].version for day in days]
        variables = {**accounts, "days": days, "versions": versions, **layout.parameters}
        text = prepared(db, layout.query, **variables)
        db.execute(f"copy (\n{text}\n) to {quoted(spool)} (format parquet)").fetchall()


def _name_columns(columns: Sequence[str], db: Reader) -> list[pl.Expr]:
    named = [column for column in columns if column.endswith(NAME_SUFFIX)]
    names = pnode_names(db) if named else {}
    return [
        pl.col(column.removesuffix(NAME_SUFFIX))
        .replace_strict(names, default=None, return_dtype=pl.String)
        .alias(column)
        for column in named
    ]
