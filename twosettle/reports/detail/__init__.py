"""Detail reports in the manner of PJM's MSRS."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path

import polars as pl

from twosettle.errors import InputError
from twosettle.reports.csv_files import BYTE_ORDER_MARK, append_frame, csv_text
from twosettle.reports.detail.layouts import LAYOUTS, Layout
from twosettle.reports.detail.source import Source, runs_of_days
from twosettle.reports.detail.times import hour_endings, interval_beginnings
from twosettle.reports.files import replacing, write_text
from twosettle.reports.flags import Flags, unsettled
from twosettle.reports.period import Period, no_bill, report_suffix, settled_days
from twosettle.reports.privacy import Privacy
from twosettle.reports.table import Column
from twosettle.reports.workbooks import new_workbook
from twosettle.store import Workspace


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
        suffix, runs = report_suffix(db, period, account), runs_of_days(db, list(settled))
        flags = Flags(db, list(settled), None if account is None else Privacy.read(db, [*settled]))
    notes = [*map(str, unsettled(period.days, settled)), *flags.lines_for(account)]
    source = Source(workspace, settled, runs, account)
    whose = "all accounts" if account is None else f"account {account}"
    scope, folder = f"{period.slug.replace('_', ' ')}; {whose}", out or workspace.path / "reports"
    if file_format == "xlsx":
        stem = next(iter(layouts)) if len(layouts) == 1 else "reports"
        yield _write_workbook(source, layouts, scope, notes, folder / f"{stem}_{suffix}.xlsx")
        return
    for name, layout in layouts.items():
        above = [layout.title, scope, *notes]
        yield from _write_report(source, layout, above, folder / f"{name}_{suffix}.csv")


def _layout(name: str) -> Layout:
    if name not in LAYOUTS:
        nearest = "".join(f" Did you mean {n}?" for n in get_close_matches(name, LAYOUTS, n=1))
        raise InputError(f"There is no report {name!r}.{nearest} There are: {', '.join(LAYOUTS)}.")
    return LAYOUTS[name]


def _contents(source: Source, layout: Layout) -> tuple[list[Column], Iterator[pl.DataFrame]]:
    spellings = interval_beginnings() if layout.is_data_miner else hour_endings(source.timezone)
    columns = [*(Column(heading, heading) for heading in spellings), *layout.columns]
    return columns, source.batches(layout, spellings)


def _write_workbook(
    source: Source, layouts: Mapping[str, Layout], scope: str, notes: list[str], path: Path
) -> Path:
    flagged = [f"Flagged: see the Notes sheet ({len(notes)})"] if notes else []
    is_alone, empty = len(layouts) == 1, []
    with new_workbook(path) as book:
        for name, layout in layouts.items():
            columns, batches = _contents(source, layout)
            first = list(islice(batches, 1))
            if not first and not is_alone:
                empty.append(name)
                continue
            rows = (row for batch in chain(first, batches) for row in batch.iter_rows())
            above = [] if layout.is_data_miner else [layout.title, scope, *flagged]
            book.add_sheet("Report" if is_alone else name, columns, rows, above)
        title = layout.title if is_alone else "Detail reports"
        notes = [title, scope, *notes, *([f"Without rows: {', '.join(empty)}."] if empty else [])]
        book.add_sheet("Notes", [Column("note", "Notes", "prose")], ([n] for n in notes))
    return path


def _write_report(source: Source, layout: Layout, above: list[str], path: Path) -> Iterator[Path]:
    columns, batches = _contents(source, layout)
    if layout.is_data_miner:
        # Programs expect this layout's header on the first line, so its flags lie beside it.
        _write_csv(path, [], columns, batches, [])
        yield write_text(path.with_suffix(".notes.md"), "\n\n".join(above) + "\n")
    else:
        _write_csv(path, above, columns, batches, ["End of Report"])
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
