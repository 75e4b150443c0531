"""An operating day, from bids to bills."""

from collections.abc import Sequence
from itertools import groupby

from flows.base import twosettle_flow
from flows.billing import billing
from flows.day_ahead import day_ahead
from flows.integration import integration
from flows.real_time import real_time
from tasks import days
from tasks.reporting import summarise
from twosettle.operations.job import Job, Outcome
from twosettle.stages import CLEAR, COMMIT, INTEGRATE, MARKET_DAY, PRICE, SETTLE, STAGES, Stage
from twosettle.store.instances import reusing_instances

FLOWS = {
    CLEAR: day_ahead,
    COMMIT: day_ahead,
    PRICE: real_time,
    INTEGRATE: integration,
    SETTLE: billing,
}


@twosettle_flow(name="Operating day", flow_run_name="run {job.day}")
def operating_day(job: Job) -> list[Outcome]:
    """Check the inputs of every stage that the case calls for, then run each one's flow."""
    with reusing_instances():
        names, _ = days.plan_day(job, [stage.name for stage in MARKET_DAY])
        outcomes = run_stages(job, [STAGES[name] for name in names])
    return summarise(f"Operating day {job.day}", outcomes)


def run_stages(job: Job, stages: Sequence[Stage], inline: bool = False) -> list[Outcome]:
    """Run the stages' flows in order. With `inline`, their tasks join the caller's flow run."""
    outcomes = []
    for flow, own in groupby(stages, FLOWS.__getitem__):
        run = flow.fn if inline else flow
        outcomes += run(job, [stage.name for stage in own]) if flow is day_ahead else run(job)
    return outcomes
