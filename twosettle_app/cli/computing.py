"""What the commands that compute have in common."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twosettle.operations.job import Job
    from twosettle_app.server.session import Session

_GRACE_S = 5


@contextmanager
def computing(workspace: Path, serve_port: int | None = None) -> Iterator["Session"]:
    """A Prefect session that Ctrl-C always ends."""
    from twosettle_app.server.session import prefect_session

    with prefect_session(workspace, serve_port) as session:
        if threading.current_thread() is threading.main_thread():
            with _ending_on_interrupt(session):
                yield session
        else:
            yield session


@contextmanager
def _ending_on_interrupt(session: "Session") -> Iterator[None]:
    """Python handles a signal only once the solver returns, which may take an hour.

    So a thread hears of it too, and ends the process if the flow has not ended by itself. The
    workspace is safe against that, as it is against SIGKILL.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)

    def watch() -> None:
        with heard:
            while received := heard.recv(1):
                if received[0] in (signal.SIGINT, signal.SIGTERM):
                    time.sleep(_GRACE_S)
                    print("Interrupted. What was published stands.", file=sys.stderr, flush=True)
                    stop_children(session)
                    if session.server:
                        session.server.stop()
                    os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    previous = signal.set_wakeup_fd(told.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        told.close()


def stop_children(session: "Session") -> None:
    """End the processes of scheduled runs. The server goes last, with its session."""
    import psutil

    server_pid = session.server and session.server.process.pid
    children = [c for c in psutil.Process().children(recursive=True) if c.pid != server_pid]
    for child in children:
        with suppress(psutil.NoSuchProcess):
            child.kill()
    psutil.wait_procs(children, timeout=2)


def make_job(case: Path, workspace: Path, day: date, **options: Any) -> "Job":
    """A job whose case and workspace can at least be opened, known before the server is up."""
    from twosettle.inputs import read_settings
    from twosettle.operations.job import Job

    lock_wait_s = read_settings(case).lock_wait_s
    job = Job(case.absolute(), workspace.absolute(), day, lock_wait_s=lock_wait_s, **options)
    with job.workspace.read():
        return job


def print_summary(job: "Job", days: Sequence[date]) -> None:
    from rich.console import Console

    from twosettle import reports

    reports.print_summary(job.workspace, days, Console())
