"""Registering the schedules, catching up, and then running what comes due."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from prefect.runner import Runner

from flows.scheduled import scheduled_job
from flows.schedules import deployments
from twosettle.errors import TwosettleError
from twosettle.settings import Settings

_log = logging.getLogger(__name__)
_RUNS_AT_ONCE = 4
_POLL_S = 3
_MISSED_POLLS = 3


def serve_forever(
    case: Path, workspace: Path, settings: Settings, server_is_up: Callable[[], bool]
) -> None:
    """Returns only if the server goes away."""
    # Schedules are left running when we stop, so that Prefect's UI shows the downtime as late runs.
    runner = Runner(
        "twosettle",
        query_seconds=_POLL_S,
        prefetch_seconds=1,
        limit=_RUNS_AT_ONCE,
        pause_on_shutdown=False,
    )
    for deployment in deployments(case, workspace, settings):
        runner.add_deployment(deployment)
    _log.info("Schedules registered. Catching up")
    try:
        scheduled_job("sweep", str(case), str(workspace))
    except TwosettleError as error:  # it has raised its alarms, and today's market must run
        _log.warning("%s", error.message)
    _log.info("Serving %s. Stop with Ctrl-C", case)
    _run_while_up(runner, server_is_up)


def _run_while_up(runner: Runner, server_is_up: Callable[[], bool]) -> None:
    """The runner has a thread of its own, so that this one hears Ctrl-C at once."""
    polling = threading.Thread(target=lambda: asyncio.run(runner.start()), daemon=True)
    polling.start()
    missed = 0
    try:
        while missed < _MISSED_POLLS and polling.is_alive():
            time.sleep(_POLL_S)
            missed = 0 if server_is_up() else missed + 1
    finally:
        runner.stopping = True
        with suppress(Exception):  # tells Prefect of the runs that are cut short, if it listens
            runner.execute_in_background(runner.astop).result(timeout=2)
