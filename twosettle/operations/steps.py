"""The steps of a day that read or write the catalogue. One process takes all of them."""

import logging
from collections.abc import Sequence

from twosettle import stages
from twosettle.errors import InputError, TwosettleError
from twosettle.operations import work
from twosettle.operations.day_state import DayState
from twosettle.operations.decision import decide
from twosettle.operations.job import Job, Outcome
from twosettle.store import Workspace, publication
from twosettle.store.database import LedgerBusyError
from twosettle.store.files import read_tables
from twosettle.store.staging import Attempt, waiting_attempts
from twosettle.tables import DayInputs, Results, Stage

ALL_STAGES: tuple[Stage, ...] = ("clear", "commit", "price", "settle")
_log = logging.getLogger(__name__)


def _called_for(job: Job, inputs: DayInputs) -> tuple[Stage, ...]:
    """A day that was priced here stays so: real-time prices supplied later are corrections."""
    wanted = stages.stages_for(inputs)
    might_be_priced = "price" not in wanted and (inputs.has("rt_load") or inputs.has("dispatch"))
    if might_be_priced and "price" in DayState.read(job.workspace, job.day).runs:
        return tuple(stage for stage in ALL_STAGES if stage in (*wanted, "price"))
    return wanted


def plan_day(job: Job, allowed: Sequence[str] = ALL_STAGES) -> tuple[str, ...]:
    """The stages that the case calls for, with the inputs of all of them checked first.

    Bad input to a late stage then stops the day before an early one is published.
    """
    inputs = job.read(ALL_STAGES)
    wanted = [stage for stage in _called_for(job, inputs) if stage in allowed]
    if len(wanted) > 1:
        state = DayState.read(job.workspace, job.day)
        due = [
            stage
            for stage, action, _ in forecast(job, wanted, inputs, state)
            if action == "compute"
        ]
        if len(due) > 1:
            _check_ahead(job, due, inputs, state)
    return tuple(wanted)


def with_prerequisites(job: Job, stage: str) -> tuple[str, ...]:
    """A scheduled stage, after those before it that are missing, stale or unfinished."""
    order = (*ALL_STAGES[:3], "integrate" if stage == "integrate" else "settle")
    runs = DayState.read(job.workspace, job.day).runs
    called_for = {*_called_for(job, job.read(ALL_STAGES)), "integrate"}
    if stage not in called_for or (stage == "integrate" and "settle" in runs):
        return ()
    sound = {name for name, run in runs.items() if not run.stale and not run.through_utc}
    if stage == "settle":
        sound.discard("price")  # data that came after midnight may still repair its last intervals
    lacking = [name for name in order[: order.index(stage)] if name in called_for - sound]
    return (*lacking, stage)


def forecast_day(job: Job) -> list[tuple[Stage, str, str]]:
    """What `run` would do, without doing or checking any of it."""
    inputs = job.read(ALL_STAGES)
    if unread := work.refusals(inputs.findings):
        raise InputError("The inputs cannot be read:", unread)
    return forecast(job, _called_for(job, inputs), inputs, DayState.read(job.workspace, job.day))


def forecast(
    job: Job, wanted: Sequence[Stage], inputs: DayInputs, state: DayState
) -> list[tuple[Stage, str, str]]:
    """Each stage with what would be done to it, and why."""
    steps: list[tuple[Stage, str, str]] = []
    for stage in wanted:
        decision = decide(job, stage, stages.inputs_of([stage], inputs), state)
        redone = [earlier for earlier, action, _ in steps if action == "compute"]
        if decision.action == "unchanged" and redone:
            steps.append((stage, "compute", f"if the results of {redone[-1]} change"))
        else:
            steps.append((stage, decision.action, decision.reason))
    return steps


def check_day(job: Job, wanted: Sequence[Stage], inputs: DayInputs, state: DayState) -> work.Work:
    """The ICC of several stages at once, on what the workspace already has for the first."""
    inputs = stages.inputs_of(wanted, inputs)
    files = [file for group in state.upstream_files(wanted[0], inputs).values() for file in group]
    upstream = Results(read_tables(job.workspace_folder, files))
    report = stages.check_inputs(wanted, inputs, upstream, state.waivers, job.through_utc)
    parts = {file.path: file.sha256 for file in inputs.files}
    attempt = work.described(Attempt(job.day, wanted[0], parts, job.reason), inputs)
    attempt = work.with_checks(attempt, [report])
    try:
        report.raise_if_refused()
    except TwosettleError as error:
        return work.Work(work.unpublished(attempt, error), error)
    return work.Work(attempt)


def _check_ahead(job: Job, due: Sequence[Stage], inputs: DayInputs, state: DayState) -> None:
    _log.info("%s: checking the inputs of %s", job.day, ", ".join(due))
    checked = check_day(job, due, inputs, state)
    if checked.error:
        publication.record_unpublished(job.workspace, checked.attempt)
        raise checked.error


def run_stage(job: Job, stage: str, flow_run: str | None = None) -> Outcome:
    """Compute and publish one stage. A second run of the same day waits, then finds it done."""
    workspace = job.workspace
    workspace.open()
    with workspace.lock(job.day):
        state = DayState.read(workspace, job.day)
        return conclude(job, work.prepare(job, stage, state), state, flow_run)


def conclude(
    job: Job, prepared: work.Work | Outcome, state: DayState, flow_run: str | None = None
) -> Outcome:
    """Publish what a worker prepared, or record and raise its error. Needs the day's lock."""
    workspace = job.workspace
    if isinstance(prepared, Outcome):
        outcome = prepared
        if outcome.stage in state.in_trouble:
            mended = Attempt(job.day, outcome.stage, reason=job.reason, status="unchanged")
            publication.record_unpublished(workspace, mended, flow_run)
    elif prepared.error:
        publication.record_unpublished(workspace, prepared.attempt, flow_run)
        raise prepared.error
    else:
        outcome = _publish(job, prepared.attempt, state, flow_run)
    publication.clean_up(workspace, job.day, outcome.stage)
    _log.log(logging.WARNING if outcome.action == "binding" else logging.INFO, "%s", outcome)
    return outcome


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


def _publish(job: Job, attempt: Attempt, state: DayState, flow_run: str | None) -> Outcome:
    try:
        version = publication.publish(job.workspace, attempt, flow_run)
    except LedgerBusyError as error:
        kept = "The finished work is kept: run the command again, and it is published."
        raise LedgerBusyError(f"{error.message}\n{kept}") from error
    # Each five-minute run repeats the day so far. Only its new intervals are news.
    previous = state.runs.get(attempt.stage)
    since = previous and previous.through_utc
    alarms = tuple(
        finding
        for finding in attempt.failures
        if finding.severity == "fall_back"
        and not (since and finding.start_utc and finding.start_utc < since)
    )
    count = len(attempt.warnings + attempt.failures)
    return Outcome(job.day, attempt.stage, "published", version, attempt.reason, count, alarms)
