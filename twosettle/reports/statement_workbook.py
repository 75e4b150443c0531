"""A statement as a workbook: by line, by day, and the hours behind it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from twosettle.reports.detail.times import hour_endings, with_times
from twosettle.reports.formats import dollars
from twosettle.reports.period import Period
from twosettle.reports.queries import query
from twosettle.reports.statement import Statement
from twosettle.reports.table import Column, Table, money
from twosettle.reports.workbooks import Workbook, new_workbook
from twosettle.store import Workspace

_ACCOUNTS_AT_ONCE = 40
_DAY = Column("operating_day", "Operating day")
_NOT_CARRIED = "Carried by a later month"
_SHEET_NAMES = {"Corrections": "Corrections", "Adjustments to earlier days": "Adjustments"}
_POSITION_COLUMNS = (
    *(Column("kind", "Kind"), Column("item", "Unit or Transaction"), Column("pnode", "Pnode")),
    Column("da_mwh", "DA Net Withdrawal (MWh)", "mw"),
    Column("rt_mwh", "RT Net Withdrawal (MWh)", "mw"),
    *(
        Column(f"{market}_{part}", f"{market.upper()} {part.title()} Price ($/MWh)", "price")
        for market in ("da", "rt")
        for part in ("energy", "congestion", "loss")
    ),
)


def write_workbooks(
    workspace: Workspace, period: Period, statements: Iterable[Statement], folder: Path
) -> Iterator[tuple[Statement, list[Path]]]:
    rest = iter(statements)
    while batch := list(islice(rest, _ACCOUNTS_AT_ONCE)):
        accounts = [statement.account for statement in batch]
        with workspace.read(period.first_day, period.last_day) as db:
            hours = query(db, "statement_hours", accounts=accounts)
            positions = query(db, "statement_positions", accounts=accounts)
        for statement in batch:
            path = folder / f"{statement.file_stem}.xlsx"
            own = (rows.filter(account=statement.account) for rows in (hours, positions))
            with new_workbook(path) as book:
                _fill(book, statement, *own)
            yield statement, [path]


def _fill(
    book: Workbook, statement: Statement, hours: pl.DataFrame, positions: pl.DataFrame
) -> None:
    tables = {table.title: table for table in statement.tables}
    who = "receives" if statement.net < 0 else "pays"
    above = [
        f"Statement for {statement.account}",
        f"{statement.period.title}. {statement.standing}.",
        f"The account {who} {dollars(abs(statement.net))}. A positive amount is paid by it.",
    ]
    if statement.adjustments:
        above.append(f"That includes {dollars(statement.adjustments)} in adjustments.")
    if statement.flags:
        above.append(f"Flagged: see the Notes sheet ({len(statement.flags)})")
    by_line = tables.pop("Charges and credits", None)
    _add(book, "Statement", by_line or Table("", [], pl.DataFrame()), above)

    carried = statement.lines.filter(section="period")
    hours = pl.concat([hours, _differences(carried, hours)], how="diagonal_relaxed")
    names = dict(carried.select("line_item", "description").iter_rows())
    lines = [
        money(str(n), f"{n} {names.get(n, '')}") for n in sorted({*hours["line_item"], *names})
    ]
    _add(book, "By day", _across(carried, [_DAY], lines))
    spellings = hour_endings(statement.timezone)
    times = [_DAY, *(Column(heading, heading) for heading in spellings)]
    timed = with_times(hours.drop_nulls("start_utc").sort("start_utc"), spellings)
    rest = hours.filter(pl.col("start_utc").is_null()).with_columns(
        pl.lit(_NOT_CARRIED).alias(times[1].name)
    )
    timed = pl.concat([timed, rest], how="diagonal").sort("operating_day", maintain_order=True)
    _add(book, "Hours", _across(timed, times, lines))
    _add(
        book, "Positions", Table("", [*times, *_POSITION_COLUMNS], with_times(positions, spellings))
    )
    for title in filter(tables.get, _SHEET_NAMES):
        _add(book, _SHEET_NAMES[title], tables[title], [title, tables[title].note])
    notes = [*map(str, statement.flags), *statement.rules]
    notes += [f"Data: {credit}" for credit in statement.credits]
    book.add_sheet("Notes", [Column("note", "Notes", "prose")], ([note] for note in notes))


def _differences(carried: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Hours are as a day now stands, which is more than a closed month's statement carries."""
    key = ["operating_day", "line_item"]
    parts = [carried.select(*key, "amount"), hours.select(*key, -pl.col("amount"))]
    summed = pl.concat(parts, how="vertical_relaxed").group_by(key).agg(pl.sum("amount"))
    return summed.filter(pl.col("amount") != 0)


def _across(rows: pl.DataFrame, keys: Sequence[Column], lines: Sequence[Column]) -> Table:
    """With a column for each line item."""
    amount, line = pl.col("amount"), pl.col("line_item")
    frame = rows.group_by([key.name for key in keys], maintain_order=True).agg(
        *(amount.filter(line == int(each.name)).sum().alias(each.name) for each in lines),
        total=amount.sum(),
    )
    return Table("", [*keys, *lines, money("total", "Total")], frame)


def _add(book: Workbook, name: str, table: Table, above: Sequence[str] = ()) -> None:
    if above or not table.frame.is_empty():
        total = table.totals() if table.has_total else None
        book.add_sheet(name, table.columns, table.values.iter_rows(), above, total)
