"""The `diff` command."""

import sys
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from twosettle.stages import PRICE, SETTLE
from twosettle_app.cli.options import DEFAULT_WORKSPACE, DayOption, WorkspaceOption
from twosettle_app.cli.tables import print_table

if TYPE_CHECKING:
    import polars as pl

    from twosettle.store import Workspace


def diff(
    day: DayOption,
    before: Annotated[
        int | None, typer.Option(min=1, help="The earlier version. Default: the one before.")
    ] = None,
    after: Annotated[
        int | None, typer.Option(min=1, help="The later version. Default: the current one.")
    ] = None,
    rows: Annotated[int, typer.Option(min=0, help="The most input rows to list.")] = 50,
    prices: Annotated[
        bool,
        typer.Option(
            "--prices",
            help="Compare the posted five-minute prices and instructions, as before a day's bill.",
        ),
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Compare two settlements of a day: the input rows that changed, and the dollars by cause."""
    from twosettle.store import Workspace

    opened = Workspace(workspace)
    with opened.read(day) as db:
        done = {
            stage for (stage,) in db.execute("select stage from runs where is_current").fetchall()
        }
    is_unbilled = PRICE.name in done and SETTLE.name not in done
    compare = _compare_postings if prices or is_unbilled else _compare_bills
    if compare(opened, day, before, after, rows):
        raise typer.Exit(3)


def _compare_bills(
    workspace: "Workspace", day: date, before: int | None, after: int | None, most_rows: int
) -> bool:
    from twosettle.diff import compare_versions

    found = compare_versions(workspace, day, before, after)
    if found is None:
        print(f"Version 1 is the first settlement of {day}, so there is nothing to compare.")
        return False
    _say(f"{day}, version {found.before} to {found.after}: {found.reason}")
    for name, was, now in found.settings:
        _say(f"Setting {name}: {was} to {now}")
    _print_rows(found.rows, most_rows)
    if found.amounts.is_empty():
        print("\nNo amount changed.")
        return False
    print()
    _print_amounts(found.amounts)
    return True


def _compare_postings(
    workspace: "Workspace", day: date, before: int | None, after: int | None, most_rows: int
) -> bool:
    from twosettle.diff.postings import compare_postings

    found = compare_postings(workspace, day, before, after)
    if found is None:
        print(f"The prices of {day} stand as first posted, so there is nothing to compare.")
        return False
    _say(f"{day}, prices, version {found.before} to {found.after}: {found.reason}")
    _print_rows(found.rows, most_rows)
    print(f"\nPosted prices and instructions that changed: {len(found.figures):,}")
    if shown := found.figures.head(most_rows).rows():
        lines = [(*names, f"{was:,.3f}", f"{now:,.3f}") for *names, was, now in shown]
        print_table(found.figures.columns, lines, [False] * 3 + [True] * 2, sys.stdout)
    _print_rest(len(found.figures) - most_rows)
    return not found.figures.is_empty()


def _say(text: str) -> None:
    from twosettle.explain.model import printable

    print(printable(text))


def _print_rows(rows: "pl.DataFrame", most: int) -> None:
    print(f"\nInput rows that changed: {len(rows):,}")
    for table, change, key, detail, _, file, row in rows.head(most).iter_rows():
        _say(f"  {change} in {table} ({file}, row {row}): {key}: {detail}")
    _print_rest(len(rows) - most)


def _print_rest(count: int) -> None:
    if count > 0:
        print(f"  and {count:,} more; --rows lists them")


def _print_amounts(amounts: "pl.DataFrame") -> None:
    lines = [
        (account, str(line), *(f"{amount:,.2f}" for amount in rest))
        for account, line, *rest in amounts.iter_rows()
    ]
    total = amounts.drop("account", "line_item").sum().row(0)
    lines.append(("Total", "", *(f"{amount:,.2f}" for amount in total)))
    print_table(amounts.columns, lines, [False] + [True] * (amounts.width - 1), sys.stdout)
