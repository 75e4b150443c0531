"""What `month-end` prints."""

from calendar import monthrange
from datetime import date

from rich.console import Console

from twosettle.reports.table import Column, Table, money
from twosettle.reports.terminal import print_line, print_table
from twosettle.store import Workspace

_COLUMNS = (Column("account", "Holder"), money("shortfall", "Shortfall"), money("credit", "Repaid"))
_HOLDERS_SHOWN = 40


def print_month_end(workspace: Workspace, month: date, console: Console) -> None:
    last_day = month.replace(day=monthrange(month.year, month.month)[1])
    with workspace.read(month, last_day) as db:
        repaid = db.execute("select * from month_end_credits order by credit desc, account").pl()
        held = "select -coalesce(sum(amount), 0) from bills where line_item in (9210, 9212)"
        ((left,),) = db.execute(held).fetchall()
        closed = db.execute("select 1 from closed_months where month = ?", [month]).fetchall()
    title = f"FTR shortfalls of {month:%Y-%m}"
    print_table(console, Table(title, _COLUMNS, repaid, page_rows=_HOLDERS_SHOWN))
    if repaid.is_empty():
        print_line(console, f"{title}:", "none")
    print_line(console, "Excess congestion left with the operator ($):", f"{left:,.2f}")
    print_line(console, "The month is", "closed" if closed else "open")
