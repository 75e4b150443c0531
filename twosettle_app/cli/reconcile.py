"""`twosettle reconcile`."""

from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated

import typer

from twosettle.errors import TwosettleError
from twosettle_app.cli.options import DEFAULT_WORKSPACE, WorkspaceOption
from twosettle_app.cli.report_options import OutOption


def _parse_dollars(text: str) -> Decimal:
    try:
        if 0 <= (amount := Decimal(text)) < 10**12:
            # Differences are whole cents, so a fraction of one changes nothing.
            return amount.quantize(Decimal("0.01"), "ROUND_DOWN")
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not an amount. Write it as 0.50.")


StatementArgument = Annotated[
    Path, typer.Argument(metavar="STATEMENT", help="PJM's billing statement, or a plain table.")
]
ThresholdOption = Annotated[
    Decimal,
    typer.Option(
        parser=_parse_dollars, metavar="DOLLARS", help="Pass over differences up to this."
    ),
]
WhoseOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Our account to compare the statement with.")
]


def reconcile(
    statement: StatementArgument,
    threshold: ThresholdOption = Decimal(0),
    account: WhoseOption = None,
    out: OutOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Compare our bill with the operator's statement, and name likely causes."""
    from rich.console import Console

    from twosettle import reconcile as reconciling
    from twosettle.reports.terminal import print_line
    from twosettle.store import Workspace

    store, console = Workspace(workspace), Console()
    result = reconciling.reconcile(store, statement, threshold, account)
    reconciling.print_reconciliation(result, console)
    path = reconciling.write_workbook(result, store, out or store.path / "reports")
    with suppress(TwosettleError):  # an auditor may only be able to read the workspace
        reconciling.keep(result, store)
    print_line(console, "Workbook:", str(path))
    if not result.agrees:
        raise typer.Exit(3)
