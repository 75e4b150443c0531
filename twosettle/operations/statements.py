"""Keeping statements up to date with the ledger."""

from datetime import date
from pathlib import Path

from twosettle.reports import write_statements
from twosettle.reports.period import Period
from twosettle.reports.statement import statement_folder, statements, write
from twosettle.stages import SETTLE
from twosettle.store import Workspace

_LATEST = """select max(run_id) from (
    select run_id from recorded_runs where status = 'published' union select run_id from waivers)"""
# A month end may post nothing, on a last day that was never settled.
_IS_BILLED = f"""select exists (from ledger)
    or exists (from recorded_runs where stage = '{SETTLE.name}' and status = 'published')"""


def refresh_statements(workspace: Workspace, day: date, mend: bool = False) -> list[Path]:
    """Write the day's statements, unless they were written since its last run.

    The note of that is kept apart from the ledger, so that a crash between the two is made good.
    With `mend`, they are also written if one has been deleted or edited.
    """
    note = workspace.path / "locks" / f"{day}.statements"
    with workspace.read(day) as db:
        latest = str(db.execute(_LATEST).fetchall()[0][0])
        is_billed = db.execute(_IS_BILLED).fetchall()[0][0]
    folder = statement_folder(workspace, Period(day, day))
    noted, _, files = note.read_text().partition(" ") if note.is_file() else ("", "", "")
    # Edition 1 noted no files.
    is_whole = files == _fingerprint(folder) if files else folder.is_dir()
    if not is_billed or (noted == latest and (is_whole or not mend)):
        return []
    paths = write_statements(workspace, day)
    note.write_text(f"{latest} {_fingerprint(folder)}")
    return paths


def write_monthly_statements(workspace: Workspace, month: date) -> list[Path]:
    period = Period.month_of(month)
    folder = statement_folder(workspace, period)
    return [path for each in statements(workspace, period) for path in write(each, folder)]


def _fingerprint(folder: Path) -> str:
    files = [path.stat() for path in folder.glob("*")]
    return f"{len(files)}:{sum(file.st_size + file.st_mtime_ns for file in files)}"
