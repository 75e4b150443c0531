"""Daily billing."""

from flows.base import twosettle_flow
from tasks import days, steps
from tasks.reporting import summarise
from twosettle.operations.job import Job, Outcome
from twosettle.operations.months import ended_months
from twosettle.stages import SETTLE


@twosettle_flow(name="Daily billing", flow_run_name="settle {job.day}")
def billing(job: Job) -> list[Outcome]:
    """Check the day's inputs, integrate them by the hour, form the residual aggregates, work out
    every charge and credit, check the bill, post it to the ledger and write the statements."""
    with steps.begin(job, SETTLE) as work:
        if work.is_due:
            steps.icc(work)
            steps.integrate(work)
            steps.resid_agg(work)
            steps.charges_and_credits(work)
            steps.occ(work)
        outcomes = [steps.publish(work)]
    # A corrected bill changes what its month had to share out.
    for month in ended_months(job.workspace, job.day, job.day):
        outcomes.append(days.end_month(job.workspace, month))
    days.write_statements(job.workspace, job.day, mend=True)
    return summarise(f"Daily billing of {job.day}", outcomes)
