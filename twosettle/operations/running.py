"""Publishing a stage's work, or recording why there is none. One process writes to the ledger."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from twosettle import alarms
from twosettle.errors import MissingDataError
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job, Outcome
from twosettle.operations.notices import announce
from twosettle.operations.work import prepare
from twosettle.stages import Stage
from twosettle.store import Workspace, publication
from twosettle.store.database import LedgerBusyError
from twosettle.store.staging import Attempt, waiting_attempts

_log = logging.getLogger(__name__)


def run_stage(job: Job, stage: Stage) -> Outcome:
    """Compute and publish one stage, with no orchestrator."""
    with holding_day(job, stage) as state:
        return conclude(job, prepare(job, stage, state), state)


@contextmanager
def holding_day(job: Job, stage: Stage) -> Iterator[DayState]:
    """A second run of the same day waits here, and then finds the work done."""
    workspace = job.workspace
    with reported(job, stage):
        workspace.open()
        with workspace.lock(job.day):
            yield DayState.read(workspace, job.day)


@contextmanager
def reported(job: Job, stage: Stage) -> Iterator[None]:
    """Record the attempt that an error ended, and raise the alarm."""
    try:
        yield
    except Exception as error:
        attempt = vars(error).pop("attempt", None)
        try:
            if attempt:
                publication.record_unpublished(job.workspace, _signed(attempt, job))
        finally:
            if not (job.may_wait and isinstance(error, MissingDataError)):
                name = attempt.stage if attempt else stage.name
                alarms.stage_failed(job.workspace_folder, job.day, name, error, job.live)
        raise


def record_failure(workspace: Workspace, day: date, stage: str, message: str) -> None:
    """For a run that could not speak for itself, such as one that was killed."""
    publication.record_unpublished(workspace, Attempt(day, stage, status="failed", message=message))


def conclude(job: Job, attempt: Attempt, state: DayState) -> Outcome:
    """Publish what was prepared, unless it was there already. Needs the day's lock."""
    workspace, stage = job.workspace, attempt.stage
    if is_new := attempt.status == "published":
        outcome = publish(workspace, _signed(attempt, job))
        announce(workspace.path, attempt, outcome.version)
    else:
        outcome = Outcome(job.day, stage, attempt.status, state.runs[stage].version, attempt.reason)
        if stage in state.in_trouble:
            mended = Attempt(job.day, stage, status="unchanged")
            publication.record_unpublished(workspace, _signed(mended, job))
    in_pieces = attempt.from_utc or (stage in state.runs and len(state.runs[stage].pieces) > 1)
    publication.clean_up(workspace, job.day, stage, bool(in_pieces and not attempt.through_utc))
    _log.log(logging.WARNING if outcome.action == "binding" else logging.INFO, "%s", outcome)
    if is_new or not job.live:
        alarms.stage_succeeded(workspace.path, job.day, stage, attempt.fallbacks, job.live)
    return outcome


def publish(workspace: Workspace, attempt: Attempt) -> Outcome:
    try:
        version = publication.publish(workspace, attempt)
    except LedgerBusyError as error:
        kept = "The finished work is kept: run the command again, and it is published."
        raise LedgerBusyError(f"{error.message}\n{kept}") from error
    passed = f"{sum(check.passed for check in attempt.checks)} of {len(attempt.checks)}"
    what = attempt.operating_day, attempt.stage, attempt.status, version, attempt.reason
    return Outcome(*what, len(attempt.warnings + attempt.failures), passed)


def _signed(attempt: Attempt, job: Job) -> Attempt:
    reason = "; ".join(filter(None, [job.reason, attempt.reason]))
    return replace(attempt, reason=reason, flow_run=job.flow_run)


def discard_repeats(workspace: Workspace, outcomes: Sequence[Outcome]) -> None:
    """Remove work that a cluster, having lost a worker, staged again after it was published."""
    for outcome in outcomes:
        if not waiting_attempts(workspace.path, outcome.day, outcome.stage):
            continue
        with workspace.lock(outcome.day):
            run = DayState.read(workspace, outcome.day).runs.get(outcome.stage)
            waiting = waiting_attempts(workspace.path, outcome.day, outcome.stage)
            if run and all(attempt.parts == run.parts for attempt in waiting):
                publication.clean_up(workspace, outcome.day, outcome.stage)
