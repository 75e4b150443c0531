"""`twosettle audit`."""

import typer

from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    FromOption,
    OptionalDayOption,
    ToOption,
    WorkspaceOption,
)
from twosettle_app.cli.report_options import AccountOption, OutOption, chosen_period


def audit(
    day: OptionalDayOption = None,
    first_day: FromOption = None,
    last_day: ToOption = None,
    account: AccountOption = None,
    out: OutOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Write the audit of a day or a range: one offline page, and a workbook of its figures."""
    from rich.console import Console

    from twosettle.reports.audit import audit as write
    from twosettle.reports.terminal import print_flags, print_line
    from twosettle.store import Workspace

    store = Workspace(workspace)
    written = write(store, chosen_period(store, day, first_day, last_day), account, out)
    console = Console()
    print_line(console, written.verdict.headline)
    print_flags(console, written.flags)
    for path in (written.page, written.workbook):
        print_line(console, "Wrote", str(path))
    if written.verdict.tone == "bad":
        raise typer.Exit(3)
