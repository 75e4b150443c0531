"""Shows a reconciliation on the terminal, and writes the workbook for a dispute."""

from datetime import date, datetime
from pathlib import Path

import polars as pl
from rich.console import Console

from twosettle import __version__
from twosettle.reconcile.comparison import Reconciliation
from twosettle.reconcile.periods import row_days
from twosettle.reports.flags import Flags
from twosettle.reports.formats import dated_hour_ending, dollars, list_days
from twosettle.reports.table import LINE_ITEM, Column, Table, described, money
from twosettle.reports.terminal import print_line, print_table
from twosettle.reports.workbooks import new_workbook
from twosettle.store import Workspace
from twosettle.text import count

_ACCOUNT, _PERIOD = Column("account", "Account"), Column("period", "Period")
_ROW = Column("source_row", "Statement row", "count")
_NEEDS = Column("needs", "It would need", "prose")
_AMOUNTS = (money("theirs", "Statement"), money("ours", "Ours"), money("difference", "Difference"))
_DETERMINANTS = (
    _ACCOUNT,
    Column("period", "Hour ending"),
    LINE_ITEM[0],
    Column("component", "Component"),
    Column("item", "Item"),
    Column("pnode", "Pnode"),
    Column("quantity", "Quantity (MWh)", "mw"),
    Column("price", "Price ($/MWh)", "price"),
    Column("share", "Share", "factor"),
    Column("amount", "Amount before rounding ($)", "price"),
)
_SOURCES = (
    Column("operating_day", "Operating day"),
    Column("version", "Version of the bill", "count"),
    Column("path", "File"),
    Column("sha256", "SHA-256", "code"),
)
_SIGNS = "Positive amounts are paid by the account. A difference is the statement less ours."


def verdict(result: Reconciliation) -> str:
    differences, lines = result.differences, count(result.compared.height, "line")
    over = f" by more than {dollars(result.threshold)}" if result.threshold else ""
    if differences.height:
        net = dollars(differences["difference"].sum())
        return f"Differences{over} on {differences.height:,} of {lines}, net {net}."
    rest = "" if result.agrees else " Some of the statement's days are not settled."
    return f"No differences{over} on {lines}.{rest}"


def coverage(result: Reconciliation) -> str:
    amounts = result.dollars
    # Rounded down, so that 100% means every cent.
    recomputed, matched = (
        f"{amounts[part] * 1000 // amounts['all'] / 10 if amounts['all'] else 100:.1f}%"
        for part in ("recomputed", "matched")
    )
    whole = f"the statement's {dollars(amounts['all'])} in charges and credits"
    return f"Of {whole}, {recomputed} was recomputed and {matched} matched."


def _labelled(rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    def period(first_day: date | None, last_day: date | None, start_utc: datetime | None) -> str:
        if start_utc:
            return dated_hour_ending(start_utc, timezone).replace(" ", " HE")
        return (
            f"{first_day} to {last_day}"
            if last_day not in (None, first_day)
            else f"{first_day or ''}"
        )

    periods = [period(*row) for row in rows.select("first_day", "last_day", "start_utc").rows()]
    return described(rows).with_columns(period=pl.Series(periods, dtype=pl.String))


def _left_out(result: Reconciliation) -> Table:
    rows = _labelled(result.left_out, result.timezone)
    line = LINE_ITEM[0], Column("name", "Name", "prose")
    columns = [_ACCOUNT, _PERIOD, *line, _AMOUNTS[0], _NEEDS, Column("reason", "Why", "prose")]
    return Table("Not compared", columns, rows)


def _by_cause(result: Reconciliation) -> Table:
    causes = result.differences.group_by(
        pl.col("cause").replace("", "None found."), maintain_order=True
    )
    columns = [
        Column("cause", "Likely cause", "prose"),
        Column("lines", "Lines", "count", summed=True),
        _AMOUNTS[2],
    ]
    return Table("By cause", columns, causes.agg(pl.col("difference").sum(), lines=pl.len()))


def print_reconciliation(result: Reconciliation, console: Console) -> None:
    # Causes are sentences, so each gets a number here and is spelt out once, unwrapped.
    causes = [cause for cause in result.differences["cause"].unique(maintain_order=True) if cause]
    marks = {cause: f"({index})" for index, cause in enumerate(causes, 1)}
    rows = _labelled(result.differences, result.timezone).with_columns(
        pl.col("cause").replace(marks)
    )
    columns = [_ACCOUNT, _PERIOD, LINE_ITEM[0], *_AMOUNTS, Column("cause", "Cause")]
    print_table(console, Table("Differences", columns, rows, _SIGNS))
    for cause, mark in marks.items():
        print_line(console, mark, cause)
    if marks:
        console.print()
    left_out = result.left_out.group_by("line_item", "name", "needs", maintain_order=True)
    lines = left_out.agg(pl.col("theirs").sum())
    shown = _left_out(result).columns[2:-1]
    print_table(console, Table("Not compared", shown, lines, page_rows=200))
    for note in result.notes:
        print_line(console, "Note:", note, "bold yellow")
    print_line(console, "Coverage:", coverage(result))
    print_line(console, verdict(result))


def write_workbook(result: Reconciliation, workspace: Workspace, folder: Path) -> Path:
    accounts = sorted(set(result.compared["account"]) | set(result.left_out["account"]))
    with workspace.read(result.days[0], result.days[-1]) as db:
        flags = Flags(db, result.days).lines_for(accounts[0] if len(accounts) == 1 else None)
        query = "select * from determinants where list_contains(?, account)"
        determinants = db.execute(query, [accounts]).pl()
        query = "from input_files semi join daily_billing using (stage) where is_current"
        sources = db.execute(query).pl().filter(pl.col("operating_day").is_in(result.days))
    by_file = ["operating_day", "path"]
    compared = [_ACCOUNT, _PERIOD, *LINE_ITEM, *_AMOUNTS, _ROW]
    differences = _labelled(result.differences, result.timezone)
    tables = [
        Table("Differences", [*compared, Column("cause", "Likely cause", "prose")], differences),
        _by_cause(result),
        _left_out(result),
        Table("All lines", compared, _labelled(result.compared, result.timezone)),
        Table("Our working", _DETERMINANTS, _working(result, determinants)),
        Table("Our inputs", _SOURCES, sources.unique(by_file).sort(by_file)),
    ]
    path = folder / f"reconcile-{Path(result.file).stem}.xlsx"
    with new_workbook(path) as book:
        columns = [Column("", "Item"), Column("", "Detail", "prose")]
        book.add_sheet("Summary", columns, _summary(result, accounts, flags), [verdict(result)])
        for table in tables:
            book.add_sheet(table.title, table.columns, table.values.iter_rows())
    return path


def _working(result: Reconciliation, determinants: pl.DataFrame) -> pl.DataFrame:
    """Our quantities and prices, hour by hour, behind each line that differs."""
    key = ["account", "operating_day", "line_item"]
    rows = determinants.join(row_days(result.differences), key, how="semi")
    rows = rows.sort("account", "line_item", "start_utc", "component", "item", "pnode")
    hours = [dated_hour_ending(start_utc, result.timezone) for start_utc in rows["start_utc"]]
    return rows.with_columns(period=pl.Series(hours, dtype=pl.String))


def _summary(
    result: Reconciliation, accounts: list[str], flags: list[str]
) -> list[tuple[str, str]]:
    total = {name: dollars(result.compared[name].sum()) for name in ("theirs", "ours")}
    return [
        ("Statement", result.file),
        ("Its SHA-256", result.sha256),
        ("Accounts", ", ".join(accounts)),
        ("Operating days", f"{list_days(result.days)}, in {result.timezone}"),
        ("Coverage", coverage(result)),
        ("Threshold", dollars(result.threshold)),
        ("Statement, compared", total["theirs"]),
        ("Ours", total["ours"]),
        ("Statement, not compared", dollars(result.left_out["theirs"].sum())),
        ("Signs", _SIGNS),
        ("Causes", "Each is found by settling again that way. It is evidence, not proof."),
        *(("Note", note) for note in result.notes),
        *(("About our bill", flag) for flag in flags),
        ("Made by", f"twosettle {__version__}"),
    ]
