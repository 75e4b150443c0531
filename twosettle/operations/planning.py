"""Which stages a day needs, and whether their inputs are fit."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from twosettle.errors import TwosettleError
from twosettle.operations.day_state import DayState
from twosettle.operations.decision import attempt_at, decide
from twosettle.operations.job import Job
from twosettle.operations.pruning import is_pruned
from twosettle.operations.running import reported
from twosettle.operations.work import ending, with_checks
from twosettle.stages import COMMIT, MARKET_DAY, PRICE, Stage, stages_for
from twosettle.stages.computation import check_inputs, inputs_of
from twosettle.store.frames import read_results
from twosettle.store.staging import Attempt
from twosettle.tables import DayInputs

Stages = Sequence[Stage]
Forecast = list[tuple[Stage, str, str]]  # each stage, what would become of it, and why

_log = logging.getLogger(__name__)


def called_for(job: Job) -> tuple[Stage, ...]:
    return stages_in(job.read(MARKET_DAY), DayState.read(job.workspace, job.day))


def stages_in(inputs: DayInputs, state: DayState) -> tuple[Stage, ...]:
    """A day that was priced here stays so: real-time prices supplied later are corrections."""
    wanted = stages_for(inputs)
    if PRICE.name in state.runs and (inputs.has("rt_load") or inputs.has("dispatch")):
        wanted += (PRICE,)
    return tuple(stage for stage in MARKET_DAY if stage in wanted)


@dataclass(frozen=True)
class DayPlan:
    stages: tuple[Stage, ...] = ()
    follows_last_bill: bool = False  # the paths of units with ramp limits cross midnight


def plan_day(job: Job, allowed: Stages = MARKET_DAY) -> DayPlan:
    """The stages that the case calls for, with the inputs of all of them checked first.

    Bad input to a late stage then stops the day before an early one is published.
    """
    with reported(job, allowed[0]):
        inputs, state = job.read(MARKET_DAY), DayState.read(job.workspace, job.day)
        if is_pruned(job, inputs, state, MARKET_DAY):
            return DayPlan()
        wanted = tuple(stage for stage in stages_in(inputs, state) if stage in allowed)
        if len(wanted) > 1 and len(due := due_stages(job, wanted, inputs, state)) > 1:
            _log.info("%s: checking the inputs of %s", job.day, ", ".join(s.name for s in due))
            check_day(job, due, inputs, state)
        ramps = inputs["units"].select("ramp_mw_per_min", "ramp_down_mw_per_min")
        return DayPlan(wanted, any(column.count() for column in ramps))


def plan_pricing(job: Job) -> tuple[Stage, ...]:
    """Pricing follows a reliability commitment that is up to date with the clearing."""
    state = DayState.read(job.workspace, job.day)
    committed = state.runs.get(COMMIT.name)
    lacks_it = state.upstream_runs(COMMIT) and (not committed or committed.stale)
    return (COMMIT, PRICE) if lacks_it else (PRICE,)


def with_prerequisites(job: Job, stage: Stage) -> tuple[Stage, ...]:
    """A scheduled stage, after those before it that are missing, stale or unfinished."""
    with reported(job, stage):
        inputs, state = job.read(MARKET_DAY), DayState.read(job.workspace, job.day)
    wanted = stages_in(inputs, state)
    if stage.reads_as in state.runs if stage.preview else stage not in wanted:
        return ()
    sound = {name for name, run in state.runs.items() if not run.stale and not run.through_utc}
    # Data that came after midnight may still repair a day's last intervals before it is billed.
    lacking = (s for s in stage.builds_on if s.name not in sound or (s.appends and stage.posts))
    return (*(earlier for earlier in lacking if earlier in wanted), stage)


def forecast_day(job: Job) -> Forecast:
    """What `run` would do, without doing or checking any of it."""
    inputs, state = job.read(MARKET_DAY), DayState.read(job.workspace, job.day)
    if is_pruned(job, inputs, state, MARKET_DAY):
        return []
    inputs.require_readable()
    return _forecast(job, stages_in(inputs, state), inputs, state)


def _forecast(job: Job, wanted: Stages, inputs: DayInputs, state: DayState) -> Forecast:
    steps: Forecast = []
    for stage in wanted:
        if stage.name not in state.runs:
            steps.append((stage, "published", "first run"))
            continue
        attempt = decide(job, stage, inputs_of([stage], inputs), state)
        redone = [earlier for earlier, status, _ in steps if status == "published"]
        if attempt.status == "unchanged" and redone:
            steps.append((stage, "published", f"if the results of {redone[-1].name} change"))
        else:
            steps.append((stage, attempt.status, attempt.reason))
    return steps


def due_stages(job: Job, wanted: Stages, inputs: DayInputs, state: DayState) -> list[Stage]:
    forecast = _forecast(job, wanted, inputs, state)
    return [stage for stage, status, _ in forecast if status == "published"]


def check_day(job: Job, wanted: Stages, inputs: DayInputs, state: DayState) -> Attempt:
    """The ICC of several stages at once, on what the workspace already has for the first."""
    inputs = inputs_of(wanted, inputs)
    files = [file for group in state.upstream_files(wanted[0], inputs).values() for file in group]
    upstream = read_results(job.workspace_folder, files)
    report = check_inputs(wanted, inputs, upstream, state.waivers, job.through_utc)
    parts = {file.path: file.sha256 for file in inputs.files}
    attempt = with_checks(replace(attempt_at(job, wanted[0], inputs), parts=parts), [report])
    try:
        report.raise_if_refused()
    except TwosettleError as error:
        raise ending(attempt, error) from None
    return attempt
