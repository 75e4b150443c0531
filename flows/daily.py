"""An operating day, from bids to bills."""

from collections.abc import Sequence
from functools import partial

from prefect import Task, flow

from tasks import stages as tasks
from tasks.reporting import alarm_on_failure, alarm_on_fallback, summarise
from twosettle.errors import InputError
from twosettle.operations.job import Job, Outcome
from twosettle.operations.months import ended_months
from twosettle.operations.work import Work
from twosettle.tables import Stage

twosettle_flow = partial(flow, validate_parameters=False, persist_result=False)


@twosettle_flow(name="twosettle-day", flow_run_name="{command} {job.day}")
def operating_day(job: Job, command: str) -> list[Outcome]:
    """`run` does every stage that the case calls for. The other commands do their own."""
    stages: Sequence[str] = ["settle"]
    with alarm_on_failure(job, command):
        if command == "run":
            stages = tasks.plan_day(job)
        elif command == "clear":
            stages = ["clear", "commit"]
        elif command == "price":
            stages = tasks.plan_pricing(job)
    return run_stages(job, stages, must_clear=command == "clear")


def run_stages(
    job: Job, stages: Sequence[str], run_stage: Task = tasks.run_stage, must_clear: bool = False
) -> list[Outcome]:
    """Each stage is checked, computed, checked again and published, or skipped if unchanged."""
    outcomes = []
    for stage in stages:
        with alarm_on_failure(job, stage):
            outcomes.append(alarm_on_fallback(job, run_stage(job, stage)))
        if must_clear and outcomes[-1].action == "binding":
            raise InputError(f"{job.day} is cleared already. Nothing was published.")
    if "settle" in stages:
        for month in ended_months(job.workspace, job.day, job.day):
            outcomes.append(tasks.end_month(job.workspace, month))
            tasks.write_statements(job.workspace, outcomes[-1].day)
        tasks.write_statements(job.workspace, job.day, always=True)
    summarise(f"Operating day {job.day}", outcomes)
    return outcomes


@twosettle_flow(name="twosettle-check", flow_run_name="check {job.day}")
def check_day(job: Job, stages: Sequence[Stage]) -> tuple[Sequence[Stage], Work]:
    """The input checks alone. Nothing is stored."""
    return tasks.check_inputs(job, stages)
