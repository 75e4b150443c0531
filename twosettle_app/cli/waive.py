"""`twosettle waive`."""

from typing import Annotated

import typer

from twosettle_app.cli.options import DEFAULT_WORKSPACE, DayOption, WorkspaceOption


def waive(
    check: Annotated[str, typer.Argument(metavar="CHECK", help="As `twosettle checks` names it.")],
    day: DayOption,
    reason: Annotated[str, typer.Option(help="Why. Every report of the day shows it.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Let one check fail on one day without refusing it."""
    from twosettle.checks import require_waivable
    from twosettle.errors import InputError
    from twosettle.store import Workspace

    require_waivable(check)
    if not reason.strip():
        raise InputError("A waiver needs a reason. Give one with --reason.")
    Workspace(workspace).waive(day, check, reason.strip())
    typer.echo(f"{check} is waived for {day}. Run the day again for it to take effect.")
