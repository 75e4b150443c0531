"""What the commands that write reports share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import parse_day

if TYPE_CHECKING:
    from twosettle.reports.period import Period
    from twosettle.store import Workspace

AccountOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Show this account's data and no other's.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write here instead of in the workspace.")
]


def _parse_month(text: str) -> date:
    try:
        return parse_day(f"{text}-01")
    except typer.BadParameter:
        raise typer.BadParameter(f"{text!r} is not a month. Write it as YYYY-MM.") from None


MonthOption = Annotated[
    date | None, typer.Option(parser=_parse_month, metavar="YYYY-MM", help="A calendar month.")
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
