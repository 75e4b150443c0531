"""The day-ahead market."""

from collections.abc import Sequence

from flows.base import twosettle_flow
from tasks import steps
from tasks.reporting import summarise
from twosettle.operations.job import Job, Outcome
from twosettle.stages import CLEAR, COMMIT


@twosettle_flow(name="Day-ahead market", flow_run_name="clear {job.day}")
def day_ahead(job: Job, stages: Sequence[str] = (CLEAR.name, COMMIT.name)) -> list[Outcome]:
    """Clear bids and offers for tomorrow. After rebidding, commit units for the load forecast."""
    outcomes = []
    if CLEAR.name in stages:
        with steps.begin(job, CLEAR) as work:
            if work.is_due:
                steps.icc(work)
                steps.clear(work)
                steps.occ(work)
            outcomes.append(steps.publish(work))
    if COMMIT.name in stages:
        with steps.begin(job, COMMIT) as work:
            if work.is_due:
                steps.icc(work)
                steps.commit_for_reliability(work)
                steps.occ(work)
            outcomes.append(steps.publish(work))
    return summarise(f"Day-ahead market for {job.day}", outcomes)
