"""The end of a month."""

from datetime import date
from pathlib import Path

from flows.base import twosettle_flow
from tasks import days
from tasks.reporting import summarise
from twosettle.operations.job import Outcome
from twosettle.store import Workspace


@twosettle_flow(name="Month end", flow_run_name="month end {month:%Y-%m}")
def month_end(workspace_folder: Path, month: date, close: bool) -> list[Outcome]:
    """Share out the month's excess congestion, then close the month and write its statements."""
    workspace = Workspace(workspace_folder)
    outcome = days.end_month(workspace, month)
    if close:
        days.close_month(workspace, month)
        days.write_monthly_statements(workspace, month)
    return summarise(f"Month end {month:%Y-%m}", [outcome])
