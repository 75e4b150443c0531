"""`twosettle checks`."""

from typing import Annotated

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import DEFAULT_WORKSPACE, OptionalDayOption, WorkspaceOption


def checks(
    day: OptionalDayOption = None,
    data_docs: Annotated[
        bool, typer.Option("--data-docs", help="Build Data Docs of the day, and print their path.")
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """List every check, or with --day what the checks found on that day."""
    from twosettle.checks.listing import catalogue_lines, day_lines
    from twosettle.reports.stored_checks import stored_checks
    from twosettle.store import Workspace

    if day is None:
        if data_docs:
            raise InputError("Data Docs are built for one day. Name it with --day.")
        typer.echo("\n".join(catalogue_lines()))
        return
    store = Workspace(workspace)
    outcomes, failures = stored_checks(store, day)
    if data_docs:
        from twosettle.checks.data_docs import build_data_docs

        typer.echo(build_data_docs(outcomes, failures, store.path / "data_docs" / str(day)))
    else:
        typer.echo("\n".join(day_lines(outcomes, failures)))
