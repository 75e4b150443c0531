"""One scheduled run, in a process of its own.

python -m twosettle_app.server.scheduled_run FLOW_RUN_ID
"""

import gc
import logging
import os
import sys
from contextlib import suppress
from uuid import UUID

from twosettle_app.server.lifeline import end_with_parent

# Any status but these and 0 is a crash.
ALARMED, PREFECT_FAILED = 70, 75


def main(flow_run_id: UUID) -> int:
    end_with_parent()
    gc.disable()  # collecting during imports costs a third of their time, and frees nothing
    from prefect.client.orchestration import get_client
    from prefect.exceptions import Abort
    from prefect.flow_engine import run_flow

    from flows.progress import show_progress
    from flows.scheduled import scheduled_flow
    from twosettle_app.server.session import _flush_to_server

    gc.freeze()
    gc.enable()
    show_progress()
    logging.raiseExceptions = False  # `serve` itself says when Prefect takes no more logs
    try:
        flow_run = get_client(sync_client=True).read_flow_run(flow_run_id)
        flow = scheduled_flow(flow_run.parameters["job_name"])
        state = run_flow(flow, flow_run=flow_run, return_type="state")
    except Abort:  # it was cancelled before it began
        return ALARMED
    except Exception:  # the job's own errors come back in its state
        return PREFECT_FAILED
    with suppress(Exception):
        _flush_to_server()
    return 0 if state.is_completed() else ALARMED if state.is_failed() else 1  # type: ignore[union-attr]


if __name__ == "__main__":
    status = main(UUID(sys.argv[1]))
    sys.stderr.flush()
    os._exit(status)  # Prefect's exit handlers would wait for a server that may be gone
