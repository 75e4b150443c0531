"""Month end: sharing out the month's excess congestion, and closing the month."""

import logging
from datetime import date, timedelta

from twosettle import __version__
from twosettle.errors import InputError, MissingDataError, ResultRefusedError
from twosettle.market_time import OperatingDay
from twosettle.operations import identity
from twosettle.operations.day_state import used
from twosettle.operations.job import Outcome
from twosettle.operations.work import unpublished, with_checks
from twosettle.settings import Settings
from twosettle.stages import StageRunner
from twosettle.store import Run, Workspace, publication
from twosettle.store.catalogue import published_runs
from twosettle.store.files import read_tables
from twosettle.store.ledger import next_month
from twosettle.store.staging import Attempt, staging
from twosettle.tables import DayInputs, Results

_log = logging.getLogger(__name__)
_TABLES = ("line_items", "ftr_credits")


def last_day_of(month: date) -> date:
    return next_month(month) - timedelta(days=1)


def end_month(workspace: Workspace, month: date, flow_run: str | None = None) -> Outcome:
    """Distribute the month's excess from its days as they now stand, posting only differences."""
    last_day = last_day_of(month)
    _settled_days(_current_runs(workspace, month), month)
    with workspace.lock(f"{month:%Y-%m}"):
        runs = _current_runs(workspace, month)
        days = _settled_days(runs, month)
        files = {
            run.operating_day: [used(run, f) for f in run.results if f.table_name in _TABLES]
            for run in days
        }
        parts = {
            f"the bill for {day}": identity.files_digest(group) for day, group in files.items()
        }
        parts[identity.ENGINE] = __version__
        current = next((run for run in runs if run.stage == "month_end"), None)
        if current and current.parts == parts:
            outcome = Outcome(last_day, "month_end", "unchanged", current.version)
        else:
            changed = current and ", ".join(identity.changes(current.parts, parts))
            reason = f"{changed} changed" if changed else "first run"
            upstream = tuple(file for group in files.values() for file in group)
            attempt = Attempt(
                last_day, "month_end", parts, reason, days[-1].settings_json, files=upstream
            )
            version = _publish(workspace, attempt, days[-1].settings, flow_run)
            outcome = Outcome(last_day, "month_end", "published", version, reason)
        publication.clean_up(workspace, last_day, "month_end")
    _log.info("%s", outcome)
    return outcome


def _publish(
    workspace: Workspace, attempt: Attempt, settings: Settings, flow_run: str | None
) -> int:
    results = distribute(workspace, attempt, settings.timezone)
    day = OperatingDay(attempt.operating_day, settings.timezone)
    runner = StageRunner(DayInputs(day, settings, {}), Results(), workspace.waivers(day.date))
    try:
        runner.check_results(attempt.stage, results)
    except ResultRefusedError as error:
        refused = unpublished(with_checks(attempt, runner.reports), error)
        publication.record_unpublished(workspace, refused, flow_run)
        raise
    with staging(workspace.path, attempt) as aside:
        aside.add("result", results.tables)
        staged = aside.finish(with_checks(attempt, runner.reports))
    return publication.publish(workspace, staged, flow_run)


def distribute(workspace: Workspace, run: Attempt | Run, timezone: str) -> Results:
    from twosettle.settlement import month_end

    month = Results(read_tables(workspace.path, (f for f in run.files if not f.is_own)))
    return month_end(month, OperatingDay(run.operating_day, timezone))


def ended_months(workspace: Workspace, first_day: date, last_day: date) -> list[date]:
    """The months touching these days whose excess has been distributed."""
    query = "select distinct operating_day from recorded_runs where stage = 'month_end' order by 1"
    with workspace.read(first_day, last_day_of(last_day)) as db:
        return [day.replace(day=1) for (day,) in db.execute(query).fetchall()]


def close_month(workspace: Workspace, month: date) -> None:
    """From now on, corrections to the month are adjustments on the next open month's statement."""
    runs = _current_runs(workspace, month)
    settled = {run.operating_day for run in _settled_days(runs, month) if not run.stale}
    with workspace.read(month, last_day_of(month)) as db:
        if db.execute("select 1 from closed_months where month = ?", [month]).fetchall():
            _log.info("%s is closed already", f"{month:%Y-%m}")
            return
    begun = {run.operating_day for run in runs if run.stage != "month_end"}
    if unsettled := sorted(begun - settled):
        raise MissingDataError(
            f"{month:%Y-%m} stays open: settlement is missing or stale for "
            f"{', '.join(map(str, unsettled))}. Use `twosettle backfill` first."
        )
    with workspace.append() as entry:
        entry.db.execute(
            "insert into closed_months select $1, $2, $3, $4 "
            "where $2 not in (select month from closed_months)",
            [entry.run_id, month, entry.user, entry.recorded_utc],
        )
    days = last_day_of(month).day
    _log.info("%s is closed, with %d of its %d days settled", f"{month:%Y-%m}", len(settled), days)


def _current_runs(workspace: Workspace, month: date) -> list[Run]:
    with workspace.read(month, last_day_of(month)) as db:
        return published_runs(db)


def _settled_days(runs: list[Run], month: date) -> list[Run]:
    days = sorted((run for run in runs if run.stage == "settle"), key=lambda run: run.operating_day)
    if not days:
        raise InputError(f"No day of {month:%Y-%m} is settled in this workspace.")
    return days
