"""The tasks of an operating day. They pass references, never frames."""

import logging
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import State

from twosettle import stages
from twosettle.errors import MissingDataError
from twosettle.operations import months, steps, work
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job, Outcome
from twosettle.operations.statements import refresh_statements
from twosettle.store import Workspace
from twosettle.tables import Stage

_log = logging.getLogger(__name__)

# The workspace knows what is done already, so Prefect neither caches nor stores a result.
step = partial(task, cache_policy=NO_CACHE, persist_result=False)


@step(task_run_name="ICC {job.day}")
def check_inputs(job: Job, wanted: Sequence[Stage]) -> tuple[Sequence[Stage], work.Work]:
    inputs = job.read(wanted or steps.ALL_STAGES)
    wanted = wanted or stages.stages_to_check(inputs)
    return wanted, steps.check_day(job, wanted, inputs, DayState.read(job.workspace, job.day))


@step(task_run_name="plan {job.day}")
def plan_day(job: Job, allowed: Sequence[str] = steps.ALL_STAGES) -> tuple[str, ...]:
    return steps.plan_day(job, allowed)


@step(task_run_name="plan price {job.day}")
def plan_pricing(job: Job) -> tuple[str, ...]:
    """Pricing follows a reliability commitment that is up to date with the clearing."""
    runs = DayState.read(job.workspace, job.day).runs
    uncommitted = "clear" in runs and ("commit" not in runs or runs["commit"].stale)
    return ("commit", "price") if uncommitted else ("price",)


@step(task_run_name="plan {stage} {job.day}")
def plan_stage(job: Job, stage: str) -> tuple[str, ...]:
    return steps.with_prerequisites(job, stage)


@step(task_run_name="{stage} {job.day}")
def run_stage(job: Job, stage: str) -> Outcome:
    return steps.run_stage(job, stage, flow_run.name)


@step(task_run_name="{stage} {job.day}")
def prepare_stage(job: Job, stage: str, state: DayState) -> work.Work | Outcome:
    """The part of `run_stage` that a worker may do."""
    return work.prepare(job, stage, state)


@step(task_run_name="statements {day}")
def write_statements(workspace: Workspace, day: date, always: bool = False) -> list[Path]:
    return refresh_statements(workspace, day, always)


@step(task_run_name="month end {month:%Y-%m}")
def end_month(workspace: Workspace, month: date) -> Outcome:
    return months.end_month(workspace, month, flow_run.name)


@step(task_run_name="close {month:%Y-%m}")
def close_month(workspace: Workspace, month: date) -> None:
    months.close_month(workspace, month)


def patient(waiting: Task, retries: int, wait_s: float) -> Task:
    """The task, tried again while data is missing. Bad data is never tried again."""
    if not retries:
        return waiting
    return waiting.with_options(
        retries=retries, retry_delay_seconds=wait_s, retry_condition_fn=_data_is_late
    )


def _data_is_late(_task: Any, _run: Any, state: State) -> bool:
    if is_late := isinstance(state.data, MissingDataError):
        _log.warning("Data is late. %s", state.data)
    return is_late
