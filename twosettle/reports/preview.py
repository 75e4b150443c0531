"""Shows a bill that was not posted."""

from collections.abc import Sequence
from datetime import date

import polars as pl
from rich.console import Console

from twosettle.errors import Finding
from twosettle.reports.table import LINE_ITEM, Column, Table, described, money
from twosettle.reports.terminal import print_line, print_table

_ROWS_SHOWN = 200
_WARNINGS_SHOWN = 12


def print_preview(
    day: date, line_items: pl.DataFrame, warnings: Sequence[Finding], console: Console
) -> None:
    key = ["account", "line_item"]
    lines = described(line_items.group_by(key).agg(pl.sum("amount")).sort(key))
    columns = [Column("account", "Account"), *LINE_ITEM, money("amount", "Amount")]
    note = "It is no bill. A positive amount would be paid by the account."
    print_table(console, Table(f"Preview of {day}", columns, lines, note, page_rows=_ROWS_SHOWN))
    for warning in warnings[:_WARNINGS_SHOWN]:
        print_line(console, "Flag:", warning.message, "bold yellow")
    if len(warnings) > _WARNINGS_SHOWN:
        print_line(
            console, "Flag:", f"And {len(warnings) - _WARNINGS_SHOWN:,} more.", "bold yellow"
        )
    print_line(console, "Preview only:", "nothing was posted.")
