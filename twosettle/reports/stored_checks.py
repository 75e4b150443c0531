"""What the checks found on a day, as the workspace holds it."""

from datetime import date

import polars as pl

from twosettle.errors import InputError
from twosettle.store import Workspace

# Each stage's current version, and any later attempt that was refused.
_RUNS = """
select run_id, recorded_utc from runs
where is_current or run_id in (
    select arg_max(run_id, recorded_utc) from runs group by stage)
"""


def stored_checks(workspace: Workspace, day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The day's rows of `check_results` and of `check_failures`."""
    with workspace.read(day) as db:
        outcomes, failures = (
            db.sql(f"from {view} join ({_RUNS}) using (run_id) order by recorded_utc, {order}").pl()
            for view, order in (
                ("check_results", "phase, check_name"),
                ("check_failures", "check_name, source_file, source_row, start_utc"),
            )
        )
    if outcomes.is_empty():
        raise InputError(f"No checks are stored for {day}. Run the day first.")
    return outcomes, failures
