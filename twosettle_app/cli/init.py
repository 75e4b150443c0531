"""`twosettle init`."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from twosettle_app.cli.options import OptionalDayOption

KindArgument = Annotated[
    Literal["participant", "market"],
    typer.Argument(help="One member's shadow settlement, or a whole market to clear and bill."),
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]


def init(kind: KindArgument, folder: FolderArgument, day: OptionalDayOption = None) -> None:
    """Write a small working case to edit."""
    from twosettle.templates import DEFAULT_DAY, write_template

    day = day or DEFAULT_DAY
    names = write_template(kind, folder, day)
    command = "settle" if kind == "participant" else "run"
    print(f"Wrote {', '.join(names)} in {folder}. Next:")
    print(f"  twosettle {command} {shlex.quote(str(folder))} --day {day}")
