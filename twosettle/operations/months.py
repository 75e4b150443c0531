"""Month end: sharing out the month's excess congestion, and closing the month."""

import logging
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

from twosettle.editions import EDITION
from twosettle.errors import InputError, MissingDataError, TwosettleError
from twosettle.market_time import OperatingDay
from twosettle.operations import identity
from twosettle.operations.day_state import used
from twosettle.operations.job import Outcome
from twosettle.operations.running import publish
from twosettle.operations.statements import refresh_statements
from twosettle.operations.work import ending, with_checks
from twosettle.stages import MONTH_END, SETTLE
from twosettle.stages.computation import Computation
from twosettle.stages.month_end import TABLES_OF_A_BILL
from twosettle.store import Run, Workspace, publication
from twosettle.store.frames import read_results
from twosettle.store.ledger import next_month
from twosettle.store.records import StoredFile
from twosettle.store.runs import published_runs
from twosettle.store.staging import Attempt, staging
from twosettle.tables import DayInputs

_log = logging.getLogger(__name__)


def last_day_of(month: date) -> date:
    return next_month(month) - timedelta(days=1)


def end_month(
    workspace: Workspace, month: date, flow_run: str | None = None, upgrade: bool = False
) -> Outcome:
    """Distribute the month's excess from its days as they now stand, posting only differences."""
    last_day = last_day_of(month)
    _settled_days(_current_runs(workspace, month), month)
    with workspace.lock(f"{month:%Y-%m}"):
        runs = _current_runs(workspace, month)
        days = _settled_days(runs, month)
        files = {
            f"the bill for {run.operating_day}": [
                used(run, file) for file in run.results if file.table_name in TABLES_OF_A_BILL
            ]
            for run in days
        }
        if days[-1].settings.ftr_carry_forward:
            files |= _earlier_months(workspace, month)
        parts = {name: identity.files_digest(group) for name, group in files.items()}
        current = next((run for run in runs if run.stage == MONTH_END.name), None)
        changed = identity.changes(current.parts, parts) if current else []
        changed += [identity.RULES] if current and upgrade and current.edition < EDITION else []
        if current and not changed:
            outcome = Outcome(last_day, MONTH_END.name, "unchanged", current.version)
        else:
            reason = f"{', '.join(changed)} changed" if current else "first run"
            upstream = tuple(file for group in files.values() for file in group)
            attempt = Attempt(last_day, MONTH_END.name, parts, reason, flow_run=flow_run)
            outcome = _publish(workspace, replace(attempt, files=upstream), days[-1])
        publication.clean_up(workspace, last_day, MONTH_END.name)
    _log.info("%s", outcome)
    return outcome


def _planning_year(month: date) -> tuple[date, date]:
    year = month.year - (month.month < 6)
    return date(year, 6, 1), date(year + 1, 5, 31)


def _earlier_months(workspace: Workspace, month: date) -> dict[str, list[StoredFile]]:
    """The bills since June, and what their month ends repaid."""
    files: dict[str, list[StoredFile]] = defaultdict(list)
    june = _planning_year(month)[0]
    if june < month:
        with workspace.read(june, month - timedelta(days=1)) as db:
            runs = published_runs(db)
        for run in (run for run in runs if run.stage in (SETTLE.name, MONTH_END.name)):
            name = f"what {run.operating_day:%Y-%m} carries forward"
            files[name] += [used(run, f) for f in run.results if f.table_name in TABLES_OF_A_BILL]
    return files


def _publish(workspace: Workspace, attempt: Attempt, last_bill: Run) -> Outcome:
    day = OperatingDay(attempt.operating_day, last_bill.settings.timezone)
    bounds = {"day_start_utc": day.start_utc, "day_end_utc": day.end_utc}
    attempt = replace(attempt, settings_json=last_bill.settings_json, **bounds)  # type: ignore[arg-type]
    inputs, bills = (
        DayInputs(day, last_bill.settings, {}),
        read_results(workspace.path, attempt.files),
    )
    computation = Computation(MONTH_END, inputs, bills, workspace.waivers(day.date))
    try:
        results = computation.run()
    except TwosettleError as error:
        ending(with_checks(attempt, computation.reports), error)
        publication.record_unpublished(workspace, vars(error).pop("attempt"))
        raise
    with staging(workspace.path, attempt) as aside:
        aside.add("result", results.tables)
        staged = aside.finish(with_checks(attempt, computation.reports))
    return publish(workspace, staged)


def follow_bills(
    workspace: Workspace, month: date, flow_run: str | None = None, upgrade: bool = False
) -> Outcome:
    """End a month, or end it again, and bring its last day's statements up to date."""
    outcome = end_month(workspace, month, flow_run, upgrade)
    refresh_statements(workspace, outcome.day)
    for later in ended_months(workspace, month, month):
        if later > month:
            refresh_statements(workspace, end_month(workspace, later, flow_run, upgrade).day)
    return outcome


def ended_months(workspace: Workspace, first_day: date, last_day: date) -> list[date]:
    """The ended months that touch these days, or to which these days carry forward."""
    query = """select distinct operating_day from recorded_runs where stage = ?
        and (operating_day <= ? or (settings ->> 'ftr_carry_forward') = 'true') order by 1"""
    with workspace.read(first_day, _planning_year(last_day)[1]) as db:
        ends = db.execute(query, [MONTH_END.name, last_day_of(last_day)]).fetchall()
    return [day.replace(day=1) for (day,) in ends]


def close_month(workspace: Workspace, month: date) -> None:
    """From now on, corrections to the month are adjustments on the next open month's statement."""
    runs = _current_runs(workspace, month)
    settled = {run.operating_day for run in _settled_days(runs, month) if not run.stale}
    with workspace.read(month, last_day_of(month)) as db:
        if db.execute("select 1 from closed_months where month = ?", [month]).fetchall():
            _log.info("%s is closed already", f"{month:%Y-%m}")
            return
    begun = {run.operating_day for run in runs if run.stage != MONTH_END.name}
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
    days = sorted(
        (run for run in runs if run.stage == SETTLE.name), key=lambda run: run.operating_day
    )
    if not days:
        raise InputError(f"No day of {month:%Y-%m} is settled in this workspace.")
    return days
