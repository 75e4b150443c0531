"""How much money a backfill would move, found by running it on a copy of the workspace."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from twosettle.errors import TwosettleError
from twosettle.operations import months
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job
from twosettle.operations.planning import forecast_day
from twosettle.operations.work import prepare
from twosettle.store import Workspace, chain, publication
from twosettle.store.database import quoted

_MOVED = """select operating_day, account, line_item, sum(amount) from ledger where run_id > ?
    group by all having sum(amount) != 0 order by all"""


def rehearse(jobs: Sequence[Job]) -> tuple[list[tuple[date, str, int, Decimal]], dict[date, str]]:
    """What would be posted for each day, account and line item; and the days that would fail."""
    failures = {}
    with _copy_of(jobs[0].workspace) as copy:
        with copy.read() as db:
            last_link = chain.head(db)[0]
        for job in (replace(job, workspace_folder=copy.path) for job in jobs):
            try:
                for stage, *_ in forecast_day(job):
                    attempt = prepare(job, stage, DayState.read(copy, job.day))
                    if attempt.status == "published":
                        publication.publish(copy, attempt)
            except TwosettleError as error:
                failures[job.day] = str(error)
        for month in months.ended_months(copy, jobs[0].day, jobs[-1].day):
            months.end_month(copy, month, upgrade=jobs[0].upgrade)
        with copy.read() as db:
            return db.execute(_MOVED, [last_link]).fetchall(), failures


@contextmanager
def _copy_of(workspace: Workspace) -> Iterator[Workspace]:
    """Stored files never change, so the copy only points at them."""

    def link(source: str, target: str) -> None:
        try:
            Path(target).symlink_to(source)
        except OSError:  # Windows asks for a privilege
            shutil.copyfile(source, target)

    with tempfile.TemporaryDirectory(prefix="twosettle-rehearsal-") as folder:
        copy = Workspace(folder)
        if workspace.exists():
            with workspace.read() as db:
                db.execute(f"attach {quoted(copy.ledger_file)} as rehearsal (type duckdb)")
                db.execute("copy from database catalogue to rehearsal")
                db.execute("detach rehearsal")
        if (workspace.path / "days").is_dir():
            shutil.copytree(workspace.path / "days", copy.path / "days", copy_function=link)
        for day in copy.path.glob("days/**/"):
            day.chmod(0o700)  # the original may be a backup that cannot be written
        copy.open()
        yield copy
