"""The input checks alone."""

from collections.abc import Sequence

from flows.base import twosettle_flow
from tasks import days
from twosettle.operations.job import Job
from twosettle.store.staging import Attempt


@twosettle_flow(name="Input checks", flow_run_name="check {job.day}")
def checking(job: Job, stages: Sequence[str]) -> tuple[list[str], Attempt]:
    """The ICC of some stages, or of all that the case calls for. Nothing is stored."""
    return days.check_inputs(job, stages)
