"""The `demo` command."""

import shlex
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from twosettle.errors import InputError
from twosettle_app.cli.computing import computing, make_job, print_summary
from twosettle_app.cli.options import DEFAULT_WORKSPACE, WorkspaceOption
from twosettle_app.cli.serve import serve

_LIVE_DAYS = 3


def demo(
    days: Annotated[int, typer.Option(min=1, max=31, help="How many days to run.")] = 1,
    telemetry: Annotated[
        bool,
        typer.Option("--telemetry", help="Run each day again from simulated, noisy telemetry."),
    ] = False,
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Serve it from today on, as the clock runs, for 3 days or more."
        ),
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Run summer days of NREL's RTS-GMLC system, from bids to bills."""
    if live:
        if telemetry:
            raise InputError("--live has no simulated telemetry. Leave out one of the two.")
        _serve_live(workspace, max(days, _LIVE_DAYS))
        return
    with computing(workspace) as session:
        from twosettle.importers.rts_gmlc import DEMO_DAY, import_rts_gmlc
        from twosettle.store import Workspace

        Workspace(workspace).open()
        case = workspace / "cases" / "rts-gmlc"
        print(f"Importing RTS-GMLC into {case}", file=sys.stderr)
        import_rts_gmlc(case, DEMO_DAY, days)
        job = make_job(case, workspace, DEMO_DAY, reason="demo")
        session.connect()
        from flows.operating_day import operating_day
        from twosettle.reports import write_audit

        operating_days = [DEMO_DAY + timedelta(days=number) for number in range(days)]
        for day in operating_days:
            operating_day(replace(job, day=day))
            if telemetry:
                from twosettle.operations.simulation import add_simulated_telemetry

                add_simulated_telemetry(job.case_folder, job.workspace, day)
                operating_day(replace(job, day=day))
    report = write_audit(job.workspace, DEMO_DAY, operating_days[-1])
    print_summary(job, operating_days)
    print(f"Audit report: {report}")
    elsewhere = "" if workspace == DEFAULT_WORKSPACE else f" -w {shlex.quote(str(workspace))}"
    print(f"Next, browse it from the bills down to the bids:\n  twosettle ui{elsewhere}")


def _serve_live(workspace: Path, days: int) -> None:
    from twosettle.store import Workspace
    from twosettle_app.live_demo import feeding, write_live_case

    Workspace(workspace).open()
    case = workspace / "cases" / "rts-gmlc-live"
    print(f"RTS-GMLC, moved to today, is in {case}", file=sys.stderr)
    write_live_case(case, days)
    with feeding(case):
        serve(case, workspace=workspace)
