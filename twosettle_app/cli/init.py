"""`twosettle init`."""

import shlex
from datetime import UTC, timedelta
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from twosettle_app.cli.options import OptionalDayOption

KindArgument = Annotated[
    Literal["participant", "market"],
    typer.Argument(help="One member's shadow settlement, or a whole market to clear and bill."),
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]
_DAYS_TO_SERVE = 14


def init(kind: KindArgument, folder: FolderArgument, day: OptionalDayOption = None) -> None:
    """Write a small working case to edit."""
    from twosettle import clock
    from twosettle.templates import DEFAULT_DAY, TIMEZONE, write_template

    served = []
    if kind == "market" and not day:
        today = clock.now_utc().replace(tzinfo=UTC).astimezone(ZoneInfo(TIMEZONE)).date()
        served = [today + timedelta(days=number) for number in range(_DAYS_TO_SERVE + 1)]
    day = day or DEFAULT_DAY
    names = write_template(kind, folder, day, served)
    command = "settle" if kind == "participant" else "run"
    print(f"Wrote {', '.join(names)} in {folder}. Next:")
    print(f"  twosettle {command} {shlex.quote(str(folder))} --day {day}")
    if served:
        print(f"It also has bids and load from today to {served[-1]}, to run as the clock does:")
        print(f"  twosettle serve {shlex.quote(str(folder))}")
