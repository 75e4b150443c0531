"""What each schedule of `twosettle serve` does: the stage's own flow, for the day that is due."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from prefect import Flow
from prefect.runtime import flow_run

from flows.backfill import backfill, run_days
from flows.base import twosettle_flow
from flows.month_end import month_end
from flows.operating_day import FLOWS, run_stages
from tasks.fetching import fetch_downloads
from twosettle import alarms, clock
from twosettle.errors import MissingDataError, TwosettleError
from twosettle.inputs import read_settings
from twosettle.market_time import OperatingDay
from twosettle.operations import planning, sweep, timeline
from twosettle.operations.arrival import wait_for_interval
from twosettle.operations.job import Job
from twosettle.operations.posted import knowing_posted
from twosettle.operations.timeline import SWEEP
from twosettle.operations.watchdog import CASE, Duty, Progress
from twosettle.settings import Settings
from twosettle.stages import CLEAR, MONTH_END, PRICE, SETTLE, STAGES, Stage
from twosettle.store.database import WorkspaceError
from twosettle.tables import rows_between

_log = logging.getLogger(__name__)
_FETCH = "fetch"


def naive_utc(moment: datetime) -> datetime:
    # Prefect's own subclass of datetime does not mix with plain arithmetic.
    return datetime.fromtimestamp(moment.timestamp(), UTC).replace(tzinfo=None)


def _run_name() -> str:
    name, scheduled_utc = flow_run.parameters["job_name"], naive_utc(flow_run.scheduled_start_time)
    try:
        settings = read_settings(Path(flow_run.parameters["case"]))
    except TwosettleError:
        return str(name)
    day = OperatingDay(timeline.operating_day(name, scheduled_utc, settings), settings.timezone)
    is_daily = name in STAGES and STAGES[name].due_utc(day, settings) and not timeline.is_live(name)
    return f"{name} {day if is_daily else day.label(scheduled_utc)}"


@twosettle_flow(flow_run_name=_run_name)
def scheduled_job(job_name: str, case: str, workspace: str) -> None:
    run_job(job_name, Path(case), Path(workspace), naive_utc(flow_run.scheduled_start_time))


def scheduled_flow(job_name: str) -> Flow:
    """To Prefect it is the flow that a command would run, since it runs the same tasks."""
    flows = {stage.name: flow for stage, flow in FLOWS.items()}
    real = (flows | {SWEEP: backfill, MONTH_END.name: month_end})[job_name]
    return scheduled_job.with_options(name=real.name, description=real.description)


def run_job(name: str, case: Path, workspace: Path, scheduled_utc: datetime) -> None:
    """Whatever this raises has been alarmed."""
    with _heard(workspace, CASE, scheduled_utc.date(), CASE):
        settings = read_settings(case)
    alarms.all_clear(workspace, CASE, "Its settings can be read again.")
    day = timeline.operating_day(name, scheduled_utc, settings)
    job = Job(case, workspace, day, f"scheduled {name}", lock_wait_s=settings.lock_wait_s)
    job = replace(job, through_utc=timeline.last_boundary(scheduled_utc))
    subject = timeline.subject_of(name, scheduled_utc, settings)
    with _heard(workspace, subject, day, name):
        if name == SWEEP:
            _sweep(job, scheduled_utc, settings)
        elif name == MONTH_END.name:
            _close_months(job, scheduled_utc, settings)
        elif STAGES[name].appends:
            _live(job, STAGES[name], settings)
        else:
            _daily(job, STAGES[name], settings)
    if name == SWEEP:
        alarms.all_clear(workspace, subject, "The sweep has ended well.")


@contextmanager
def _heard(workspace: Path, subject: str, day: date, stage: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        alarms.failed(workspace, subject, day, stage, error)
        raise


def _live(job: Job, stage: Stage, settings: Settings) -> None:
    """It is not tried again: the next run takes up what this one leaves."""
    job = knowing_posted(replace(job, live=True), stage)
    if PRICE in planning.called_for(job):
        assert job.through_utc
        wait_for_interval(job, job.through_utc, settings.price_wait_s)
    if stages := planning.with_prerequisites(job, stage):
        _finish_earlier_days(job, stages, settings)
    for each in stages:  # a failed clearing is that day's spell, not the five-minute runs'
        run_stages(replace(job, live=each.appends), [each], inline=True)


def _daily(job: Job, stage: Stage, settings: Settings) -> None:
    for tries_left in range(settings.late_data_retries, -1, -1):
        job = replace(job, may_wait=tries_left > 0)
        if stage is SETTLE:
            _fetch(job, job.day, job.day)
        try:
            if _is_before_the_case(job):
                _log.info("%s is before the first day of the case. There is no bill.", job.day)
                return
            stages = planning.with_prerequisites(job, stage)
            _finish_earlier_days(job, stages, settings)
            run_stages(job, stages, inline=True)
            return
        except (MissingDataError, WorkspaceError, OSError) as error:
            if not tries_left:
                raise
            _log.warning("Trying again in %g s. %s", settings.late_data_wait_s, error)
            clock.sleep(settings.late_data_wait_s)


def _is_before_the_case(job: Job) -> bool:
    """The first morning's bill is for a day that was never served, and may have no data at all."""
    if job.day >= (_first_served(job) or job.day) or job.day in Progress.read(job.workspace).days:
        return False
    inputs = job.read([CLEAR, SETTLE])
    span = inputs.day.start_utc, inputs.day.end_utc
    series = (t.drop_nulls("start_utc") for t in inputs.tables.values() if "start_utc" in t.columns)
    is_readable = not any(found.severity == "refuse" for found in inputs.findings)
    return is_readable and all(rows_between(rows, *span).is_empty() for rows in series)


def _fetch(job: Job, first_day: date, last_day: date) -> None:
    """If the service fails, the job goes on with the files that the case has."""
    with suppress(TwosettleError), _heard(job.workspace_folder, _FETCH, last_day, _FETCH):
        fetch_downloads(job.case_folder, job.workspace_folder, first_day, last_day)
        alarms.all_clear(job.workspace_folder, _FETCH, "The downloads have come.")


def _finish_earlier_days(job: Job, stages: Sequence[Stage], settings: Settings) -> None:
    """Units start where the day before left them, and a clearing cannot be redone later."""
    if not {CLEAR, PRICE} & {*stages}:
        return
    done, yesterday = Progress.read(job.workspace).through_utc, job.day - timedelta(days=1)
    owed: list[tuple[date, Stage]] = []
    if CLEAR in stages and (job.day, CLEAR.name) not in done:
        assert job.through_utc
        first = _first_served(job) or job.day
        cleared = [day for day, name in done if name == CLEAR.name and day < job.day]
        since = max(cleared) + timedelta(days=1) if cleared else first
        days = sweep.days_to_sweep(job.workspace, job.through_utc, settings, first)
        owed += [(day, CLEAR) for day in days if since <= day < job.day]
    if PRICE in stages and done.get((yesterday, PRICE.name)) and (job.day, PRICE.name) not in done:
        owed.append((yesterday, PRICE))
    for day, stage in owed:
        earlier = replace(job, day=day, live=job.live and stage.appends, may_wait=False)
        with suppress(TwosettleError):  # it has raised its alarm, and the job's own day must run
            run_stages(earlier, planning.with_prerequisites(earlier, stage), inline=True)


def _first_served(job: Job) -> date | None:
    return duty.first_day if (duty := Duty.saved(job.workspace)) else None


def _sweep(job: Job, moment_utc: datetime, settings: Settings) -> None:
    """Redo what corrections have touched, and do what is overdue, oldest day first."""
    done, days = Progress.read(job.workspace).through_utc, []
    for day in sweep.days_to_sweep(job.workspace, moment_utc, settings, _first_served(job)):
        stages = [STAGES[name] for name in timeline.stages_due(day, moment_utc, settings)]
        if day == job.day:  # the five-minute runs must not wait for today's lock
            stages = [s for s in stages if not s.appends and (day, s.name) not in done]
        days += [(replace(job, day=day), stages)] if stages else []
    if billed := [each.day for each, stages in days if SETTLE in stages]:
        _fetch(job, billed[0], billed[-1])
    reports = run_days(days, in_flight=2) if days else []
    _close_months(job, moment_utc, settings)
    if failed := [str(report.day) for report in reports if report.error]:
        text = f"The sweep failed on {', '.join(failed)}. See `twosettle status`."
        raise alarms.already_heard(TwosettleError(text))


def _close_months(job: Job, moment_utc: datetime, settings: Settings) -> None:
    for month in sweep.open_months(job.workspace):
        last_day, due_utc = timeline.month_end(month, settings)
        if due_utc <= moment_utc:
            subject = alarms.subject_of(last_day.date, MONTH_END.name)
            with _heard(job.workspace_folder, f"close {subject}", last_day.date, MONTH_END.name):
                month_end.fn(job.workspace_folder, month, close=True)
            alarms.all_clear(job.workspace_folder, f"close {subject}", "The month is closed.")
