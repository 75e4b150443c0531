"""Keeping a day's statements up to date with the ledger."""

from datetime import date
from pathlib import Path

from twosettle.store import Workspace

_LATEST = """select max(run_id) from (
    select run_id from recorded_runs where status = 'published' union select run_id from waivers)"""
# A month end may post nothing, on a last day that was never settled.
_IS_BILLED = """select exists (from ledger)
    or exists (from recorded_runs where stage = 'settle' and status = 'published')"""


def refresh_statements(workspace: Workspace, day: date, always: bool) -> list[Path]:
    """Write the day's statements, unless they were written since its last run.

    The note of that is kept apart from the ledger, so that a crash between the two is made good.
    """
    from twosettle.reports import write_statements

    note = workspace.path / "locks" / f"{day}.statements"
    with workspace.read(day) as db:
        latest = str(db.execute(_LATEST).fetchall()[0][0])
        is_billed = db.execute(_IS_BILLED).fetchall()[0][0]
    if not is_billed or (not always and note.is_file() and note.read_text() == latest):
        return []
    paths = write_statements(workspace, day)
    note.write_text(latest)
    return paths
