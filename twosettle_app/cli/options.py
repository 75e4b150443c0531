"""The arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_WORKSPACE = Path("workspace")


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day. Write it as YYYY-MM-DD.") from None
    if not 1900 <= day.year <= 2999:
        raise typer.BadParameter(f"{text!r} is outside the years 1900 to 2999.")
    return day


def _day_option(flag: str, about: str) -> typer.models.OptionInfo:
    return typer.Option(flag, parser=parse_day, metavar="YYYY-MM-DD", help=about)


CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")]
WorkspaceOption = Annotated[
    Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace folder.")
]
DayOption = Annotated[date, _day_option("--day", "The operating day.")]
OptionalDayOption = Annotated[date | None, _day_option("--day", "The operating day.")]
FromOption = Annotated[date | None, _day_option("--from", "The first operating day.")]
ToOption = Annotated[date | None, _day_option("--to", "The last operating day.")]
ReasonOption = Annotated[str, typer.Option(help="Why this run is made. It is kept with the run.")]
ReclearOption = Annotated[
    bool, typer.Option("--reclear", help="Replace day-ahead results whose inputs have changed.")
]
