"""The commands that work on one operating day."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from twosettle.errors import Finding, InputError, TwosettleError
from twosettle.stages import CLEAR, COMMIT, MARKET_DAY, SETTLE, Stage
from twosettle_app.cli.computing import computing, make_job, print_summary
from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    CaseArgument,
    DayOption,
    ReasonOption,
    ReclearOption,
    WorkspaceOption,
)

if TYPE_CHECKING:
    from twosettle.operations.job import Job

StageName = StrEnum("StageName", [stage.name for stage in MARKET_DAY])  # type: ignore[misc]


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
        from flows.checking import checking

        try:
            stages, checked = checking(
                job, [name.value for name in StageName if name in (stage or ())]
            )
        except TwosettleError as error:
            if refused := vars(error).get("attempt"):
                _print_warnings(refused.failures)
            raise
    _print_warnings(checked.failures)
    passed = sum(row.passed for row in checked.checks)
    total = len(checked.checks)
    print(f"{day} is fit for {', '.join(stages)}: {passed} of {total} input checks passed.")


def _print_warnings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        if finding.severity != "refuse":
            print(f"Warning: {finding}")


def clear(
    case: CaseArgument,
    day: DayOption,
    reclear: ReclearOption = False,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Clear the day-ahead market, then commit for reliability."""
    _run_day(make_job(case, workspace, day, reclear=reclear, reason=reason), (CLEAR, COMMIT))


def price(
    case: CaseArgument,
    day: DayOption,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Dispatch and price every five-minute interval."""
    from twosettle.operations.planning import plan_pricing

    job = make_job(case, workspace, day, reason=reason)
    _run_day(job, plan_pricing(job))


def settle(
    case: CaseArgument,
    day: DayOption,
    reason: ReasonOption = "",
    preview: Annotated[
        bool,
        typer.Option(
            "--preview", help="Only show the bill, with stand-ins for what is not yet in."
        ),
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Integrate, settle and bill a day, and write its statements."""
    job = make_job(case, workspace, day, reason=reason)
    if preview:
        _preview(job)
        return
    try:
        _run_day(job, (SETTLE,))
    except InputError as refusal:
        _preview(job, refusal)
        raise


def _preview(job: "Job", refusal: InputError | None = None) -> None:
    from rich.console import Console

    from twosettle.operations.preview import preview, preview_of_refused
    from twosettle.reports.preview import print_preview

    if shown := preview_of_refused(job, refusal) if refusal else preview(job):
        print_preview(job.day, shown.line_items, shown.warnings, Console())


def run(
    case: CaseArgument,
    day: DayOption,
    reclear: ReclearOption = False,
    reason: ReasonOption = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Take a day from bids to bills, skipping what is unchanged."""
    _run_day(make_job(case, workspace, day, reclear=reclear, reason=reason))


def _run_day(job: "Job", stages: Sequence[Stage] | None = None) -> None:
    """A server starts only if there is something to compute."""
    from twosettle.operations.quick import answer_at_once

    if not answer_at_once(job, stages):
        with computing(job.workspace_folder) as session:
            session.connect()
            from flows.operating_day import operating_day, run_stages

            run_stages(job, stages) if stages else operating_day(job)
    print_summary(job, [job.day])
