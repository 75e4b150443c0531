"""Real-time pricing."""

from flows.base import twosettle_flow
from tasks import steps
from tasks.reporting import summarise
from twosettle.operations.job import Job, Outcome
from twosettle.stages import PRICE


@twosettle_flow(name="Real-time pricing", flow_run_name="price {job.day}")
def real_time(job: Job) -> list[Outcome]:
    """Dispatch and price the five-minute intervals that are not yet posted."""
    with steps.begin(job, PRICE) as work:
        if work.is_due:
            steps.icc(work)
            steps.estimate_state(work)
            steps.dispatch_and_price(work)
            steps.occ(work)
        outcome = steps.publish(work)
    return summarise(f"Real-time pricing of {job.day}", [outcome])
