"""What every flow shares."""

from functools import partial

from prefect import flow

# Parameters and results are references to the workspace, which Prefect need not check or keep.
twosettle_flow = partial(flow, validate_parameters=False, persist_result=False)
