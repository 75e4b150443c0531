"""The `month-end` command."""

from datetime import date
from typing import Annotated

import typer

from twosettle_app.cli.computing import computing
from twosettle_app.cli.options import DEFAULT_WORKSPACE, WorkspaceOption


def _parse_month(text: str) -> date:
    try:
        return date.fromisoformat(f"{text}-01")
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a month. Write it as YYYY-MM.") from None


def month_end(
    month: Annotated[date, typer.Option(parser=_parse_month, metavar="YYYY-MM", help="The month.")],
    close: Annotated[
        bool, typer.Option("--close", help="Also close it. This cannot be undone.")
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Share out a month's excess congestion, and optionally close it."""
    with computing(workspace) as session:
        session.connect()
        from flows.month_end import month_end as end_of_month

        end_of_month(workspace.absolute(), month, close)
    from rich.console import Console

    from twosettle.reports.month_end import print_month_end
    from twosettle.store import Workspace

    print_month_end(Workspace(workspace.absolute()), month, Console())
