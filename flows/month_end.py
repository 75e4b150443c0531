"""The end of a month."""

from datetime import date
from pathlib import Path

from flows.daily import twosettle_flow
from tasks import stages as tasks
from tasks.reporting import summarise
from twosettle.store import Workspace


@twosettle_flow(name="twosettle-month-end", flow_run_name="month end {month:%Y-%m}")
def month_end(workspace_folder: Path, month: date, close: bool) -> None:
    finish_month(Workspace(workspace_folder), month, close)


def finish_month(workspace: Workspace, month: date, close: bool) -> None:
    """Share out the month's excess congestion, then close the month."""
    outcome = tasks.end_month(workspace, month)
    tasks.write_statements(workspace, outcome.day)
    if close:
        tasks.close_month(workspace, month)
    summarise(f"Month end {month:%Y-%m}", [outcome])
