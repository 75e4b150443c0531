"""Tables and flags on a terminal. Text goes through as it is, never as Rich's markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from twosettle.reports.flags import Flag
from twosettle.reports.formats import MINUS, printable
from twosettle.reports.table import Column, Table


def print_line(console: Console, label: str, text: str = "", style: str = "bold") -> None:
    """Left unwrapped, so that a path can be copied."""
    line = Text.assemble((printable(label), style), " " if text else "", printable(text))
    console.print(line, soft_wrap=True)


def print_flags(console: Console, flags: Iterable[Flag]) -> None:
    for flag in flags:
        print_line(console, f"{flag.label}:", flag.text, "bold yellow")


def print_table(console: Console, table: Table) -> None:
    if table.frame.is_empty():
        return
    rows = [_cells(table.columns, row) for row in table.values.head(table.page_rows).rows()]
    if table.is_cut:
        rows.append([f"and {table.frame.height - table.page_rows:,} more"])
    grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, row in enumerate(rows, start=1):
        rows[index - 1] = row + [""] * (len(table.columns) - len(row))
    if totals := table.totals():
        rows.append(["Total", *_cells(table.columns[1:], totals[1:])])
    least_width = 0
    for index, column in enumerate(table.columns):
        longest = max(len(row[index]) for row in rows)
        width = max(*map(len, column.heading.split()), longest if column.is_number else 0)
        least_width += max(width, min(longest, 10)) + 2
        grid.add_column(
            Text(column.heading),
            justify="right" if column.is_number else "left",
            overflow="fold",
            width=width if column.is_number else None,
        )
    for index, row in enumerate(rows, start=1):
        grid.add_row(*map(Text, row), style="bold" if totals and index == len(rows) else None)
    print_line(console, table.title, table.note)
    # On a narrow terminal a long line is better than an amount with digits missing.
    options = console.options.update_width(max(console.width, least_width))
    for line in console.render_lines(grid, options, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        console.print(text, soft_wrap=True)
    console.print()


def _cells(columns: Sequence[Column], row: Sequence[Any]) -> list[str]:
    shown = (column.show(value) for column, value in zip(columns, row, strict=True))
    return [printable(text).replace(MINUS, "-") for text in shown]
