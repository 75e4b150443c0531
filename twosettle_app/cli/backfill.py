"""The `backfill` command."""

import os
import sys
from collections import Counter
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.progress import silenced_progress
from twosettle.errors import InputError, TwosettleError
from twosettle_app.cli.computing import computing, make_job
from twosettle_app.cli.options import (
    DEFAULT_WORKSPACE,
    CaseArgument,
    FromOption,
    ReasonOption,
    ReclearOption,
    ToOption,
    WorkspaceOption,
)
from twosettle_app.cli.tables import print_table

if TYPE_CHECKING:
    from flows.backfill import DayReport
    from twosettle.operations.job import Job


def backfill(
    case: CaseArgument,
    first_day: FromOption,
    last_day: ToOption,
    reclear: ReclearOption = False,
    reason: ReasonOption = "",
    upgrade: Annotated[
        bool, typer.Option("--upgrade", help="Also redo days made under earlier rules.")
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="Only say what would be redone, and why; with --upgrade, what it would post.",
        ),
    ] = False,
    parallel: Annotated[
        int | None, typer.Option(min=1, max=256, help="How many days to settle at once.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Settle or resettle a range of days."""
    if not first_day or not last_day or last_day < first_day:
        raise InputError(f"--to {last_day} is before --from {first_day}.")
    options = {"reclear": reclear, "upgrade": upgrade, "reason": reason}
    if dry_run:
        _print_forecast(make_job(case, workspace, first_day, **options), last_day)
        return
    with computing(workspace) as session:
        job = make_job(case, workspace, first_day, **options)
        session.connect()
        from flows.backfill import backfill as backfill_flow

        runner, in_flight = _dask(scheduler, parallel) if scheduler else _threads(parallel)
        reports = backfill_flow.with_options(task_runner=runner)(job, last_day, in_flight)
    _print_reports(reports)


def _threads(parallel: int | None) -> tuple[Any, int]:
    from prefect.task_runners import ThreadPoolTaskRunner

    count = parallel or min(os.cpu_count() or 1, 4)
    return ThreadPoolTaskRunner(max_workers=count), count - 1


def _dask(address: str, parallel: int | None) -> tuple[Any, int]:
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'twosettle[dask]'.") from None
    try:
        with Client(address, timeout=10) as client:
            threads = sum(client.nthreads().values())
    except (OSError, ValueError) as error:
        raise TwosettleError(f"No Dask scheduler answers at {address}: {error}") from error
    if not threads:
        raise TwosettleError(f"The Dask scheduler at {address} has no workers.")
    return DaskTaskRunner(address=address), (parallel or threads + 1) - 1


def _print_forecast(first: "Job", last_day: date) -> None:
    from twosettle.operations.planning import forecast_day
    from twosettle.operations.timeline import days_between

    words = {"published": "would run", "binding": "binding: takes --reclear"}
    rows = []
    for day in days_between(first.day, last_day):
        try:
            due = [step for step in forecast_day(replace(first, day=day)) if step[1] in words]
            rows += [[day, stage.name, words[action], why] for stage, action, why in due]
            rows += [] if due else [[day, "-", "unchanged", ""]]
        except InputError as error:
            rows.append([day, "-", "would fail", _first_lines(str(error))])
    print_table(["day", "stage", "result", "why"], rows)
    if first.upgrade:
        _print_money([replace(first, day=day) for day in days_between(first.day, last_day)])


def _print_money(jobs: list["Job"]) -> None:
    from twosettle.operations.rehearsal import rehearse

    print("Computing on a copy of the workspace. Nothing is published.", file=sys.stderr)
    with silenced_progress():
        moved, failures = rehearse(jobs)
    print()
    for day, message in failures.items():
        print(f"{day} would fail, and stay as it is: {_first_lines(message)}")
    if moved:
        rows = [[day, account, line, f"{amount:,.2f}"] for day, account, line, amount in moved]
        print_table(["day", "account", "line item", "would post"], rows, [False, False, True, True])
    more, less = (sum(abs(row[3]) for row in moved if side * row[3] > 0) for side in (1, -1))
    print(f"Amounts would rise by ${more:,.2f} and fall by ${less:,.2f}.")


def _print_reports(reports: list["DayReport"]) -> None:
    def detail(report: "DayReport") -> str:
        said = [
            f"{o.stage} v{o.version}{' stands' if o.action == 'binding' else ''} ({o.reason})"
            for o in report.outcomes
            if o.action != "unchanged"
        ]
        return "; ".join([*said, _first_lines(report.error)] if report.error else said)

    print_table(["day", "result", "detail"], [[r.day, r.result, detail(r)] for r in reports])
    counts = Counter(report.result for report in reports)
    print(", ".join(f"{counts[result]} {result}" for result in ("done", "unchanged", "failed")))
    if statuses := {report.exit_status for report in reports if report.error}:
        raise typer.Exit(statuses.pop() if len(statuses) == 1 else 1)


def _first_lines(message: str) -> str:
    return " ".join(line.strip() for line in message.splitlines()[:2])
