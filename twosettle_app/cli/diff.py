"""The `diff` command."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from twosettle_app.cli.options import DEFAULT_WORKSPACE, DayOption, WorkspaceOption
from twosettle_app.cli.tables import print_table

if TYPE_CHECKING:
    import polars as pl


def diff(
    day: DayOption,
    before: Annotated[
        int | None, typer.Option(min=1, help="The earlier version. Default: the one before.")
    ] = None,
    after: Annotated[
        int | None, typer.Option(min=1, help="The later version. Default: the current one.")
    ] = None,
    rows: Annotated[int, typer.Option(min=0, help="The most input rows to list.")] = 50,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Compare two settlements of a day: the input rows that changed, and the dollars by cause."""
    from twosettle.diff import compare_versions
    from twosettle.explain.model import printable
    from twosettle.store import Workspace

    found = compare_versions(Workspace(workspace), day, before, after)
    if found is None:
        print(f"Version 1 is the first settlement of {day}, so there is nothing to compare.")
        return
    print(printable(f"{day}, version {found.before} to {found.after}: {found.reason}"))
    for name, was, now in found.settings:
        print(printable(f"Setting {name}: {was} to {now}"))
    print(f"\nInput rows that changed: {len(found.rows):,}")
    for table, change, key, detail, _, file, row in found.rows.head(rows).iter_rows():
        print(printable(f"  {change} in {table} ({file}, row {row}): {key}: {detail}"))
    if len(found.rows) > rows:
        print(f"  and {len(found.rows) - rows:,} more; --rows lists them")
    if found.amounts.is_empty():
        print("\nNo amount changed.")
        return
    print()
    _print_amounts(found.amounts)
    raise typer.Exit(3)


def _print_amounts(amounts: "pl.DataFrame") -> None:
    lines = [
        (account, str(line), *(f"{amount:,.2f}" for amount in rest))
        for account, line, *rest in amounts.iter_rows()
    ]
    total = amounts.drop("account", "line_item").sum().row(0)
    lines.append(("Total", "", *(f"{amount:,.2f}" for amount in total)))
    print_table(amounts.columns, lines, [False] + [True] * (amounts.width - 1), sys.stdout)
