"""The flow behind every schedule of `twosettle serve`."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from prefect.runtime import flow_run

from flows.backfill import run_days
from flows.daily import run_stages, twosettle_flow
from flows.month_end import finish_month
from flows.progress import show_progress
from tasks import stages as tasks
from tasks.reporting import alarm_on_failure
from twosettle.errors import TwosettleError
from twosettle.inputs import read_settings
from twosettle.market_time import OperatingDay
from twosettle.operations import sweep, timeline
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job
from twosettle.settings import Settings

# The next five-minute run looks for late data anyway.
_PRICE_RETRIES, _PRICE_WAIT_S = 2, 60


def _scheduled_utc() -> datetime:
    # Prefect's own subclass of datetime does not mix with plain arithmetic.
    timestamp = flow_run.scheduled_start_time.timestamp()
    return datetime.fromtimestamp(timestamp, UTC).replace(tzinfo=None)


def _run_name() -> str:
    name, scheduled_utc = flow_run.parameters["job_name"], _scheduled_utc()
    try:
        settings = read_settings(Path(flow_run.parameters["case"]))
    except TwosettleError:
        return str(name)
    today = OperatingDay(timeline.local_day(scheduled_utc, settings), settings.timezone)
    if name in ("clear", "commit", "settle"):
        return f"{name} {timeline.operating_day(name, scheduled_utc, settings)}"
    return f"{name} {today.label(scheduled_utc)}"


@twosettle_flow(name="twosettle", flow_run_name=_run_name)
def scheduled_job(job_name: str, case: str, workspace: str) -> None:
    """One job of the market's timeline, for the day that its scheduled time calls for."""
    show_progress()
    run_job(job_name, Path(case), Path(workspace), _scheduled_utc())


def run_job(name: str, case: Path, workspace: Path, scheduled_utc: datetime) -> None:
    job = Job(case, workspace, scheduled_utc.date(), f"scheduled {name}")
    with alarm_on_failure(job, name):
        settings = read_settings(case)
    through_utc = timeline.last_boundary(scheduled_utc)
    job = replace(job, through_utc=through_utc, lock_wait_s=settings.lock_wait_s)
    if name == "sweep":
        _sweep(job, scheduled_utc, settings)
    elif name == "month_end":
        _close_months(job, scheduled_utc, settings)
    else:
        day = timeline.operating_day(name, scheduled_utc, settings)
        _stage(replace(job, day=day), name, settings)


def _stage(job: Job, stage: str, settings: Settings) -> None:
    retries, wait_s = settings.late_data_retries, settings.late_data_wait_s
    if stage in ("price", "integrate"):
        retries, wait_s = min(retries, _PRICE_RETRIES), min(wait_s, _PRICE_WAIT_S)
        _finish_yesterday(job)
    with alarm_on_failure(job, stage):
        stages = tasks.patient(tasks.plan_stage, retries, wait_s)(job, stage)
    run_stages(job, stages, tasks.patient(tasks.run_stage, retries, wait_s))


def _finish_yesterday(job: Job) -> None:
    """Today's units start where yesterday's ended, so the day's first run completes yesterday."""
    yesterday = replace(job, day=job.day - timedelta(days=1))
    priced = DayState.read(job.workspace, yesterday.day).runs.get("price")
    if priced and priced.through_utc and "price" not in DayState.read(job.workspace, job.day).runs:
        with suppress(TwosettleError):  # it has raised its alarm, and today must be priced
            run_stages(yesterday, ["price"])


def _sweep(job: Job, moment_utc: datetime, settings: Settings) -> None:
    """Redo what corrections have touched, and do what is overdue, oldest day first."""
    days = [
        (replace(job, day=day), timeline.stages_due(day, moment_utc, settings))
        for day in sweep.days_to_sweep(job.workspace, moment_utc, settings)
    ]
    failed = [str(report.day) for report in run_days(days, in_flight=2) if report.error]
    _close_months(job, moment_utc, settings)
    if failed:
        raise TwosettleError(f"The sweep failed on {', '.join(failed)}. See `twosettle status`.")


def _close_months(job: Job, moment_utc: datetime, settings: Settings) -> None:
    for month in sweep.months_to_close(job.workspace, moment_utc, settings):
        with alarm_on_failure(replace(job, day=month), "month_end"):
            finish_month(job.workspace, month, close=True)
