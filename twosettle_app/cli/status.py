"""The `status` command."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from twosettle.errors import TwosettleError
from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    FromOption,
    OptionalDayOption,
    ToOption,
    WorkspaceOption,
)
from twosettle_app.cli.tables import print_table


def status(
    day: OptionalDayOption = None,
    first_day: FromOption = None,
    last_day: ToOption = None,
    check: Annotated[
        bool, typer.Option("--check", help="List only what is overdue, and exit 1 if anything is.")
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Show each day's stages, versions and warnings, and what it waits for."""
    from twosettle import alarms

    span = (day or first_day or date.min, day or last_day or date.max)
    if check:
        _check(workspace, *span)
        return
    _print_days(workspace, *span)
    sounding = [
        said for said in alarms.sounding(workspace) if span[0] <= said.operating_day <= span[1]
    ]
    if sounding:
        print("\nAlarms that have had no all-clear:")
        print_table(["sent (UTC)", "text"], [(f"{m.sent_utc:%F %H:%M}", m.text) for m in sounding])


def _print_days(workspace: Path, first_day: date, last_day: date) -> None:
    from twosettle.operations.status import SHOWN_STAGES, day_statuses
    from twosettle.store import Workspace

    days = day_statuses(Workspace(workspace), first_day, last_day)
    if not days:
        print(
            f"Nothing has run in {workspace}{' for those days' if first_day != date.min else ''}."
        )
        return
    rows = [
        [
            shown.day,
            *(shown.stages.get(stage, "-") for stage in SHOWN_STAGES),
            shown.warnings,
            "closed" if shown.month_closed else "open",
            "; ".join(shown.waiting_for) or "-",
        ]
        for shown in days
    ]
    print_table(["day", *SHOWN_STAGES, "warnings", "month", "waiting for"], rows)


def _check(folder: Path, first_day: date, last_day: date) -> None:
    from twosettle.operations.watchdog import Duty, overdue
    from twosettle.store import Workspace

    # A monitor that is pointed at the wrong folder must not report that all is well.
    if not Duty.of(workspace := Workspace(folder)):
        raise TwosettleError(f"Nothing has been served or published in {folder}. Check -w.")
    late = [item for item in overdue(workspace) if first_day <= item.day <= last_day]
    for item in late:
        print(f"OVERDUE {item.day} {item.stage}: {item.text}")
    if late:
        raise typer.Exit(1)
    print("Nothing is overdue.")
