"""`twosettle statement`."""

from datetime import date
from typing import Annotated, Literal

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    OptionalDayOption,
    WorkspaceOption,
    parse_day,
)
from twosettle_app.cli.report_options import AccountOption, MonthOption, OutOption

WeekOption = Annotated[
    date | None,
    typer.Option(
        parser=parse_day, metavar="YYYY-MM-DD", help="Any day of a Monday-to-Sunday week."
    ),
]


def statement(
    day: OptionalDayOption = None,
    week: WeekOption = None,
    month: MonthOption = None,
    account: AccountOption = None,
    file_format: Annotated[
        Literal["html", "csv", "xlsx"] | None,
        typer.Option("--format", help="The kind of file. Without it, HTML and CSV."),
    ] = None,
    out: OutOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Write each account's statement for a day, week or month."""
    from rich.console import Console

    from twosettle.reports.period import Period, latest_settled_day
    from twosettle.reports.statement_run import issue_statements
    from twosettle.store import Workspace

    if sum(given is not None for given in (day, week, month)) > 1:
        raise InputError("Give only one of --day, --week and --month.")
    store = Workspace(workspace)
    if week:
        period = Period.week_of(week)
    elif month:
        period = Period.month_of(month)
    else:
        day = day or latest_settled_day(store)
        period = Period(day, day)
    issue_statements(store, period, account, out, Console(), file_format)
