"""`twosettle report`."""

from typing import Annotated, Literal

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    FromOption,
    OptionalDayOption,
    ToOption,
    WorkspaceOption,
)
from twosettle_app.cli.report_options import AccountOption, MonthOption, OutOption, chosen_period

_NAMES = (
    "Any of line-items, spot-energy, congestion, losses, implicit-detail, aggregate-definitions, "
    "ftr-credits, ftr-targets, reserve-credits, operating-reserve-credits, make-whole, prices-da, "
    "prices-rt, prices-rt-five-minute. With none, all."
)


def report(
    names: Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help=_NAMES)] = None,
    day: OptionalDayOption = None,
    first_day: FromOption = None,
    last_day: ToOption = None,
    month: MonthOption = None,
    account: AccountOption = None,
    file_format: Annotated[
        Literal["csv", "xlsx"],
        typer.Option("--format", help="A file for each report, or one workbook."),
    ] = "csv",
    out: OutOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Write hour-by-hour detail reports that add up to the statement, and prices."""
    from rich.console import Console

    from twosettle.reports.detail import write_details
    from twosettle.reports.period import Period
    from twosettle.reports.terminal import print_line
    from twosettle.store import Workspace

    store, console = Workspace(workspace), Console()
    if month and (day or first_day or last_day):
        raise InputError("Give either --month, or --day, or both --from and --to.")
    period = Period.month_of(month) if month else chosen_period(store, day, first_day, last_day)
    for path in write_details(store, names or [], period, account, file_format, out):
        print_line(console, "Wrote", str(path))
