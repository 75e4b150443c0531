"""The `status` command."""

from datetime import date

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
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Show each day's stages, versions and warnings, and what it waits for."""
    from twosettle.store import Workspace
    from twosettle.store.status import SHOWN_STAGES, day_statuses

    span = (day or first_day or date.min, day or last_day or date.max)
    days = day_statuses(Workspace(workspace), *span)
    if not days:
        print(f"Nothing has run in {workspace}{' for those days' if span[0] != date.min else ''}.")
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
