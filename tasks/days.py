"""The tasks around the stages: planning a day, its statements, and the end of a month."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from prefect.runtime import flow_run

from tasks import step
from twosettle.operations import months, planning, statements, work
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job, Outcome
from twosettle.stages import MARKET_DAY, STAGES, stages_to_check
from twosettle.store import Workspace
from twosettle.store.staging import Attempt


@step(task_run_name="ICC")
def check_inputs(job: Job, names: Sequence[str]) -> tuple[list[str], Attempt]:
    wanted = tuple(STAGES[name] for name in names)
    inputs = job.read(wanted or MARKET_DAY)
    wanted = wanted or stages_to_check(inputs)
    checked = planning.check_day(job, wanted, inputs, DayState.read(job.workspace, job.day))
    return [stage.name for stage in wanted], checked


@step(task_run_name="plan and ICC {job.day}")
def plan_day(job: Job, allowed: Sequence[str]) -> tuple[list[str], bool]:
    """The stages to run, and whether the bill must wait for yesterday's."""
    plan = planning.plan_day(job, [STAGES[name] for name in allowed])
    return [stage.name for stage in plan.stages], plan.follows_last_bill


@step(task_run_name="{stage} {job.day}")
def prepare_stage(job: Job, stage: str, state: DayState) -> Attempt:
    """All of a stage's steps but publication, for a worker that may be on another machine."""
    return work.prepare(job, STAGES[stage], state)


@step(task_run_name="statements")
def write_statements(workspace: Workspace, day: date, mend: bool = False) -> list[Path]:
    return statements.refresh_statements(workspace, day, mend)


@step(task_run_name="month end {month:%Y-%m}")
def end_month(workspace: Workspace, month: date, upgrade: bool = False) -> Outcome:
    return months.follow_bills(workspace, month, flow_run.name, upgrade)


@step(task_run_name="close {month:%Y-%m}")
def close_month(workspace: Workspace, month: date) -> None:
    months.close_month(workspace, month)


@step(task_run_name="monthly statements")
def write_monthly_statements(workspace: Workspace, month: date) -> list[Path]:
    return statements.write_monthly_statements(workspace, month)
