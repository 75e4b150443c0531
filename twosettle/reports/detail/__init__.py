"""Detail reports in the manner of PJM's MSRS, streamed a day at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import pyarrow.parquet

from twosettle.errors import InputError, TwosettleError
from twosettle.reports.csv_files import BYTE_ORDER_MARK, append_frame, csv_text
from twosettle.reports.detail.layouts import LAYOUTS, NAME_SUFFIX, Layout
from twosettle.reports.detail.times import Spellings, hour_endings, interval_beginnings, with_times
from twosettle.reports.files import replacing, write_text
from twosettle.reports.flags import Flags, unsettled
from twosettle.reports.period import Period, SettledDay, no_bill, report_suffix, settled_days
from twosettle.reports.privacy import Privacy
from twosettle.reports.queries import pnode_names, prepared, query_rows
from twosettle.reports.table import Column, described
from twosettle.reports.workbooks import new_workbook
from twosettle.store import Workspace
from twosettle.store.database import quoted
from twosettle.store.reader import Reader

_BATCH_ROWS = 50_000


@dataclass(frozen=True)
class _Source:
    """The days and the account that reports are drawn from."""

    workspace: Workspace
    period: Period
    settled: dict[date, SettledDay]
    account: str | None
    notes: list[str]

    def batches(self, layout: Layout, spellings: Spellings) -> Iterator[pl.DataFrame]:
        columns = [*spellings, *(column.name for column in layout.columns)]
        with TemporaryDirectory() as scratch:
            # Going through a file keeps the workspace's lock brief, however slow the writing is.
            spool = Path(scratch, "day.parquet")
            for day, accounts in self._pieces(layout):
                with self.workspace.read(day) as db:
                    self._spool(db, layout, day, accounts, spool)
                    names = _name_columns(columns, pnode_names(db))
                with pyarrow.parquet.ParquetFile(spool) as file:
                    for batch in file.iter_batches(_BATCH_ROWS):
                        frame = with_times(pl.DataFrame(batch), spellings).with_columns(names)
                        yield (described(frame) if "line_item" in frame else frame).select(columns)

    def _pieces(self, layout: Layout) -> Iterator[tuple[date, dict[str, Any]]]:
        """Each day, whole or in spans of accounts, with the variables that select them."""
        for day in self.settled:
            if not layout.by_account:
                yield day, {"account": self.account}
                continue
            with self.workspace.read(day) as db:
                spans = query_rows(db, "detail/account_spans", account=self.account)
            for first, last in spans:
                yield day, {"first_account": first, "last_account": last}

    def _spool(
        self, db: Reader, layout: Layout, day: date, accounts: dict[str, Any], spool: Path
    ) -> None:
        settled = self.settled[day]
        if settled_days(db)[day] != settled:
            raise TwosettleError(f"{day} was settled again meanwhile. Run the report again.")
        variables = {**accounts, "version": settled.version, **layout.parameters}
        text = prepared(db, layout.query, **variables)
        db.execute(f"copy (\n{text}\n) to {quoted(spool)} (format parquet)").fetchall()


def _name_columns(columns: Sequence[str], names: dict[str, str]) -> list[pl.Expr]:
    return [
        pl.col(column.removesuffix(NAME_SUFFIX))
        .replace_strict(names, default=None, return_dtype=pl.String)
        .alias(column)
        for column in columns
        if column.endswith(NAME_SUFFIX)
    ]


def write_details(
    workspace: Workspace,
    names: Sequence[str],
    period: Period,
    account: str | None = None,
    file_format: str = "csv",
    out: Path | None = None,
) -> Iterator[Path]:
    """Write the named reports, or all of them, and yield each file once it is whole."""
    layouts = {name: _layout(name) for name in names} or LAYOUTS
    with workspace.read(period.first_day, period.last_day) as db:
        settled = settled_days(db)
        if not settled:
            raise no_bill(workspace, period)
        suffix = report_suffix(db, period, account)
        flags = Flags(db, list(settled), None if account is None else Privacy.read(db, [*settled]))
    notes = [*map(str, unsettled(period.days, settled)), *flags.lines_for(account)]
    source = _Source(workspace, period, settled, account, notes)
    for name, layout in layouts.items():
        path = (out or workspace.path / "reports") / f"{name}_{suffix}.{file_format}"
        yield from _write(source, layout, path)


def _layout(name: str) -> Layout:
    if name not in LAYOUTS:
        nearest = "".join(f" Did you mean {n}?" for n in get_close_matches(name, LAYOUTS, n=1))
        raise InputError(f"There is no report {name!r}.{nearest} There are: {', '.join(LAYOUTS)}.")
    return LAYOUTS[name]


def _write(source: _Source, layout: Layout, path: Path) -> Iterator[Path]:
    timezone = next(iter(source.settled.values())).timezone
    spellings = interval_beginnings() if layout.is_data_miner else hour_endings(timezone)
    columns = [*(Column(heading, heading) for heading in spellings), *layout.columns]
    batches = source.batches(layout, spellings)
    whose = "all accounts" if source.account is None else f"account {source.account}"
    heading = [layout.title, f"{source.period.slug.replace('_', ' ')}; {whose}"]
    notes = [*heading, *source.notes]
    if path.suffix == ".xlsx":
        with new_workbook(path) as book:
            rows = (row for batch in batches for row in batch.iter_rows())
            flagged = (
                [f"Flagged: see the Notes sheet ({len(source.notes)})"] if source.notes else []
            )
            book.add_sheet(
                "Report", columns, rows, [] if layout.is_data_miner else heading + flagged
            )
            book.add_sheet("Notes", [Column("note", "Notes", "prose")], ([n] for n in notes))
    elif layout.is_data_miner:
        # Programs expect this layout's header on the first line, so its flags lie beside it.
        _write_csv(path, [], columns, batches, [])
        yield write_text(path.with_suffix(".notes.md"), "\n\n".join(notes) + "\n")
    else:
        _write_csv(path, notes, columns, batches, ["End of Report"])
    yield path


def _write_csv(
    path: Path,
    above: Sequence[str],
    columns: Sequence[Column],
    batches: Iterable[pl.DataFrame],
    below: Sequence[str],
) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        top = csv_text([*([line] for line in above), [column.heading for column in columns]])
        # The mark is for Excel. It would spoil a header on the first line for other programs.
        file.write((BYTE_ORDER_MARK + top if above else top).encode())
        for batch in batches:
            append_frame(file, batch)
        file.write(csv_text([line] for line in below).encode())
