"""What the commands that write reports share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twosettle.errors import InputError

if TYPE_CHECKING:
    from twosettle.reports.period import Period
    from twosettle.store import Workspace

AccountOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Show this account's data and no other's.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write here instead of in the workspace.")
]


def chosen_period(
    workspace: "Workspace", day: date | None, first_day: date | None, last_day: date | None
) -> "Period":
    """The days that --day, or --from and --to, name. With none of them, the latest bill's."""
    from twosettle.reports.period import Period, latest_settled_day

    if first_day is None and last_day is None:
        day = day or latest_settled_day(workspace)
        return Period(day, day)
    if day or first_day is None or last_day is None:
        raise InputError("Give either --day, or both --from and --to.")
    if last_day < first_day:
        raise InputError(f"--to {last_day} is before --from {first_day}. Swap them.")
    return Period(first_day, last_day)
