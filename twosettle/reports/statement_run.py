"""Writes statements on request, and shows on the terminal what they say."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from rich.console import Console

from twosettle.reports.flags import Flags, unsettled
from twosettle.reports.formats import dollars
from twosettle.reports.period import Period, settled_days
from twosettle.reports.statement import Statement, statement_folder, statements, write
from twosettle.reports.statement_workbook import write_workbooks
from twosettle.reports.table import Column, Table, money
from twosettle.reports.terminal import print_flags, print_line, print_table
from twosettle.store import Workspace
from twosettle.text import count


def issue_statements(
    workspace: Workspace,
    period: Period,
    account: str | None,
    out: Path | None,
    console: Console,
    file_format: str | None = None,
) -> None:
    folder = out or statement_folder(workspace, period)
    totals = []
    issued = statements(workspace, period, account)
    written: Iterator[tuple[Statement, list[Path]]]
    if file_format == "xlsx":
        written = write_workbooks(workspace, period, issued, folder)
    else:
        written = ((statement, write(statement, folder, file_format)) for statement in issued)
    for statement, paths in written:
        net, adjustments = statement.net, statement.adjustments
        totals.append((statement.account, net - adjustments, adjustments, net))
        if account is not None:
            _print_one(console, statement)
            for path in paths:
                print_line(console, "Wrote", str(path))
    if account is None:
        _print_totals(console, period, totals)
        with workspace.read(period.first_day, period.last_day) as db:
            settled = settled_days(db)
            flags = Flags(db, list(settled)).worded_for() if settled else []
        print_flags(console, flags + unsettled(period.days, settled))
        print_line(console, "Wrote", f"{count(len(totals), 'statement')} in {folder}")


def _print_one(console: Console, statement: Statement) -> None:
    print_line(console, statement.account, f"{statement.period.title}. {statement.standing}.")
    console.print()
    for table in statement.tables:
        print_table(console, table)
    print_flags(console, statement.flags)
    who = "receives" if statement.net < 0 else "pays"
    print_line(console, f"The account {who} {dollars(abs(statement.net))}")


def _print_totals(console: Console, period: Period, totals: list[tuple]) -> None:
    amount = pl.Decimal(38, 2)
    schema = {"account": pl.String(), "own": amount, "adjustments": amount, "net": amount}
    frame = pl.DataFrame(totals, schema, orient="row")
    columns = [Column("account", "Account"), money("net", "Net")]
    if not period.is_one_day:
        columns[1:1] = [money("own", "These days"), money("adjustments", "Adjustments")]
    note = "A positive amount is paid by the account."
    print_table(console, Table(period.title, columns, frame, note, page_rows=frame.height))
