"""`twosettle import`: writes a case folder from a public test system."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twosettle_app.cli.options import OptionalDayOption


class Format(StrEnum):
    RTS_GMLC = "rts-gmlc"
    MATPOWER = "matpower"
    PGLIB_UC = "pglib-uc"


def import_case(
    source_format: Annotated[
        Format, typer.Argument(metavar="FORMAT", help="rts-gmlc, matpower or pglib-uc.")
    ],
    to: Annotated[Path, typer.Option(metavar="CASE", help="The case folder to write.")],
    source: Annotated[
        Path | None,
        typer.Argument(metavar="[SOURCE]", help="The file to import. rts-gmlc needs none."),
    ] = None,
    day: OptionalDayOption = None,
    days: Annotated[int, typer.Option(min=1, max=366, help="How many days to write.")] = 1,
    load_shape: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For matpower: a factor of base load for each hour."),
    ] = None,
) -> None:
    """Write a case folder from RTS-GMLC, a MATPOWER case or a pglib-uc instance."""
    from twosettle.errors import InputError

    if load_shape and source_format != Format.MATPOWER:
        raise InputError(f"--load-shape is for matpower. {source_format} brings its own load.")
    if source_format == Format.RTS_GMLC:
        from twosettle.importers.rts_gmlc import DEMO_DAY, import_rts_gmlc

        import_rts_gmlc(to, day := day or DEMO_DAY, days, source)
    elif source is None:
        raise InputError(
            f"Name the file to import: twosettle import {source_format} FILE --to CASE"
        )
    elif source_format == Format.PGLIB_UC:
        from twosettle.importers.pglib_uc import import_pglib_uc

        if days > 1:
            raise InputError("A pglib-uc instance is one day and its look-ahead. Leave out --days.")
        day = import_pglib_uc(source, to, day)
    elif day is None:
        raise InputError("A MATPOWER case has no date. Give one with --day.")
    else:
        from twosettle.importers.matpower import import_matpower

        for warning in import_matpower(source, to, day, days, load_shape):
            typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f'Wrote {to}. Run it with: twosettle run "{to}" --day {day}')
