"""The steps of a day's stages. What each does is declared in `twosettle/stages/`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from prefect import Task
from prefect.runtime import flow_run

from tasks import step
from twosettle.operations.job import Job, Outcome
from twosettle.operations.running import conclude, holding_day
from twosettle.operations.work import Work, working
from twosettle.stages import Stage


@contextmanager
def begin(job: Job, stage: Stage) -> Iterator[Work]:
    """Lock the day, read the case and decide if the stage is due. A failure raises the alarm."""
    job = replace(job, flow_run=flow_run.name)
    with holding_day(job, stage) as state, working(job, stage, state) as work:
        yield work


def _task(name: str) -> Task:
    @step(name=name, task_run_name=name)
    def take_step(work: Work) -> None:
        work.do(name)

    return take_step


icc = _task("ICC")
clear = _task("clear")
commit_for_reliability = _task("reliability commitment")
estimate_state = _task("state estimate")
dispatch_and_price = _task("dispatch and price")
integrate = _task("integrate")
resid_agg = _task("RESID_AGG")
charges_and_credits = _task("charges and credits")
occ = _task("OCC")


@step(task_run_name="publish")
def publish(work: Work) -> Outcome:
    return conclude(work.job, work.finish(), work.state)
