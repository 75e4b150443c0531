"""Hourly integration."""

from flows.base import twosettle_flow
from tasks import steps
from tasks.reporting import summarise
from twosettle.operations.job import Job, Outcome
from twosettle.stages import INTEGRATE


@twosettle_flow(name="Hourly integration", flow_run_name="integrate {job.day}")
def integration(job: Job) -> list[Outcome]:
    """Average the five-minute prices and loads of the hours that have ended."""
    with steps.begin(job, INTEGRATE) as work:
        if work.is_due:
            steps.integrate(work)
        outcome = steps.publish(work)
    return summarise(f"Hourly integration of {job.day}", [outcome])
