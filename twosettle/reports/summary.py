"""What a run prints when it ends."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import polars as pl
from rich.console import Console

from twosettle.reports.flags import CREDIT, Flags
from twosettle.reports.formats import list_days
from twosettle.reports.period import settled_days
from twosettle.reports.queries import query
from twosettle.reports.table import Column, Table, money
from twosettle.reports.terminal import print_flags, print_line, print_table
from twosettle.store import Workspace
from twosettle.text import count

ACCOUNT_COLUMNS = (
    Column("account", "Account"),
    money("energy", "Energy"),
    money("congestion", "Congestion"),
    money("losses", "Losses"),
    money("other", "Other"),
    money("net", "Net"),
)
PRICE_COLUMNS = (
    Column("name", "Market"),
    Column("mean", "Average", "price"),
    Column("lowest", "Lowest", "price"),
    Column("highest", "Highest", "price"),
)
_CONSTRAINT_COLUMNS = (
    Column("constraint_name", "Constraint"),
    Column("market_name", "Market"),
    Column("duration_h", "Hours", "mw"),
    Column("mean_price", "Average ($/MWh)", "price"),
    Column("highest_price", "Highest ($/MWh)", "price"),
)
_ACCOUNTS_SHOWN = 40


def print_summary(workspace: Workspace, days: Sequence[date], console: Console) -> None:
    """Who pays what, prices, constraints, checks, flags and files, as far as the days have run."""
    if not days:
        return
    with workspace.read(min(days), max(days)) as db:
        accounts, prices, constraints, checks = (
            query(db, name, days=list(days))
            for name in ("account_totals", "price_summary", "constraint_summary", "check_summary")
        )
        flags = Flags(db, days)
        billed = sorted(settled_days(db).keys() & days)
        gap, cleared = db.execute("select max(gap), count(*) from clearings").fetchall()[0]

    console.print()
    paying = f"{list_days(billed)}. A positive amount is paid by the account."
    tables = (
        Table("Who pays what", ACCOUNT_COLUMNS, largest(accounts), paying, "", _ACCOUNTS_SHOWN),
        Table("Prices", PRICE_COLUMNS, prices, "In $/MWh, over all pnodes and hours."),
        Table("Binding constraints", _CONSTRAINT_COLUMNS, constraints, page_rows=6),
    )
    for table in tables:
        print_table(console, table)
    if cleared:
        print_line(console, "Day-ahead gap:", f"{gap:.3%} at most, proven")
        if constraints.is_empty():
            print_line(console, "Binding constraints:", "none")
    print_line(console, "Checks:", checks_passed(checks))
    print_flags(console, flags.worded_for())
    for credit in flags.credits:
        print_line(console, f"{CREDIT}:", credit)
    if billed:
        folder = workspace.path / "statements"
        print_line(
            console, "Statements:", str(folder / str(*billed) if len(billed) == 1 else folder)
        )
    print_line(console, "Workspace:", str(workspace.path))


def largest(accounts: pl.DataFrame, shown: int = _ACCOUNTS_SHOWN) -> pl.DataFrame:
    """Payers first. Where there are too many, the largest either way come before the rest."""
    is_small = pl.col("net").abs().rank("ordinal", descending=True) > shown
    return accounts.sort(is_small, maintain_order=True)


def checks_passed(checks: pl.DataFrame) -> str:
    outcomes = Counter(checks["outcome"])
    passed = f"{outcomes.pop('Passed', 0)} of {count(checks.height, 'check')} passed"
    return ", ".join([passed, *(f"{n} {outcome.lower()}" for outcome, n in outcomes.items())])
