"""The commands that work on one operating day."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from twosettle_app.cli.computing import computing, make_job, print_summary
from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    CaseArgument,
    DayOption,
    ReasonOption,
    ReclearOption,
    WorkspaceOption,
)


class StageName(StrEnum):
    CLEAR = "clear"
    COMMIT = "commit"
    PRICE = "price"
    SETTLE = "settle"


def check(
    case: CaseArgument,
    day: DayOption,
    stage: Annotated[
        list[StageName] | None, typer.Option(help="Check for this stage only. May be repeated.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Run the input checks alone, and list every finding."""
    with computing(workspace) as session:
        job = make_job(case, workspace, day)
        session.connect()
        from flows.daily import check_day

        stages, checked = check_day(
            job, [name.value for name in StageName if name in (stage or ())]
        )
    for finding in checked.attempt.failures:
        if finding.severity != "refuse":
            print(f"Warning: {finding}")
    if checked.error:
        raise checked.error
    passed = sum(row.passed for row in checked.attempt.checks)
    total = len(checked.attempt.checks)
    print(f"{day} is fit for {', '.join(stages)}: {passed} of {total} input checks passed.")


def clear(
    case: CaseArgument,
    day: DayOption,
    reclear: ReclearOption = False,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Clear the day-ahead market, then commit for reliability."""
    _run_day("clear", case, workspace, day, reclear=reclear, reason=reason)


def price(
    case: CaseArgument,
    day: DayOption,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Dispatch and price every five-minute interval."""
    _run_day("price", case, workspace, day, reason=reason)


def settle(
    case: CaseArgument,
    day: DayOption,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Integrate, settle and bill a day, and write its statements."""
    _run_day("settle", case, workspace, day, reason=reason)


def run(
    case: CaseArgument,
    day: DayOption,
    reclear: ReclearOption = False,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Take a day from bids to bills, skipping what is unchanged."""
    _run_day("run", case, workspace, day, reclear=reclear, reason=reason)


def _run_day(command: str, case: Path, workspace: Path, day: date, **options: Any) -> None:
    with computing(workspace) as session:
        job = make_job(case, workspace, day, **options)
        session.connect()
        from flows.daily import operating_day

        operating_day(job, command)
    print_summary(job, [day])
