"""Tables and flags on a terminal. Text goes through as it is, never as Rich's markup."""

from collections.abc import Iterable, Sequence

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
    columns = [[printable(t).replace(MINUS, "-") for t in texts] for texts in table.shown_columns()]
    grid, least_width = _empty_grid(table.columns, columns)
    rows = [[Text(text) for text in row] for row in zip(*columns, strict=True)]
    total = rows.pop() if table.has_total else None
    for row in rows:
        grid.add_row(*row)
    if table.is_cut:
        grid.add_row(f"and {table.frame.height - table.page_rows:,} more")
    if total:
        grid.add_row(*total, style="bold")
    print_line(console, f"{table.title}." if table.note else table.title, table.note)
    # On a narrow terminal a long line is better than an amount with digits missing.
    options = console.options.update_width(max(console.width, least_width))
    for line in console.render_lines(grid, options, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        console.print(text, soft_wrap=True)
    console.print()


def _empty_grid(columns: Sequence[Column], texts: list[list[str]]) -> tuple[RichTable, int]:
    """A grid in which only text can wrap, and the least width that it fits."""
    grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    least_width = 0
    for column, cells in zip(columns, texts, strict=True):
        longest = max(map(len, cells))
        heading = max(map(len, column.heading.split()))
        width = max(heading, longest if column.is_number else min(longest, 10))
        least_width += width + 2
        if column.is_number:
            grid.add_column(Text(column.heading), justify="right", width=width)
        else:
            grid.add_column(Text(column.heading), overflow="fold")
    return grid, least_width
