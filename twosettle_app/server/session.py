"""The Prefect server for one command: the user's, else that of `serve`, else a private one."""

import gc
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from flows.progress import show_progress
from twosettle.errors import TwosettleError
from twosettle_app.server.environment import apply_defaults
from twosettle_app.server.local import LocalServer

_FLUSH_LIMIT_S = 10


class Session:
    def __init__(self, api_url: str, server: LocalServer | None) -> None:
        self.api_url = api_url
        self.server = server

    def connect(self) -> None:
        """Wait for the server, importing meanwhile what the flow will need."""
        gc.disable()  # collecting during imports costs a third of their time, and frees nothing
        try:
            importlib.import_module("flows.operating_day")
            if self.server and self.server.is_starting:
                importlib.import_module("twosettle.checks.expectations")
        finally:
            gc.freeze()
            gc.enable()
        show_progress()
        if self.server:
            self.server.wait_until_ready()
        elif not self.is_up():
            remedy = "Start it, or unset PREFECT_API_URL to let twosettle start its own."
            raise TwosettleError(f"No Prefect server answers at {self.api_url}. {remedy}")

    def is_up(self) -> bool:
        from prefect.client.orchestration import get_client
        from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            return get_client(sync_client=True).api_healthcheck() is None


@contextmanager
def prefect_session(workspace: Path, serve_port: int | None = None) -> Iterator[Session]:
    """With `serve_port`, a server that we start keeps its history and runs schedules."""
    apply_defaults()
    with ExitStack() as stack:
        api_url = os.environ.get("PREFECT_API_URL") or _served_url(workspace, serve_port)
        server = None
        if not api_url:
            history = None if serve_port is None else workspace.absolute() / "prefect"
            server = LocalServer(history, serve_port or 0)
            stack.callback(server.stop)
            api_url = server.api_url
            if history is None:  # nobody could ever read them
                os.environ.setdefault("PREFECT_LOGGING_TO_API_ENABLED", "false")
        os.environ["PREFECT_API_URL"] = api_url
        session = Session(api_url, server)
        try:
            yield session
        except TwosettleError:
            raise
        except Exception as error:
            if _is_connection_failure(error) and not session.is_up():
                raise TwosettleError(
                    f"The Prefect server at {api_url} went away. What was published stands: run "
                    "the command again to do the rest."
                ) from error
            raise
        finally:
            is_private = server is not None and serve_port is None
            if not is_private and "prefect.flow_engine" in sys.modules:
                _flush_to_server()


def address_file(workspace: Path) -> Path:
    return workspace / "prefect" / "api_url"


def serve_lock_file(workspace: Path) -> Path:
    return workspace / "locks" / "serve.lock"


def _served_url(workspace: Path, serve_port: int | None) -> str | None:
    """The address that `serve` left, if it still holds its lock."""
    if serve_port is not None or not address_file(workspace).is_file():
        return None
    from filelock import FileLock, Timeout

    try:
        with FileLock(serve_lock_file(workspace), timeout=0):
            return None
    except Timeout:
        return address_file(workspace).read_text(encoding="utf-8")


def _is_connection_failure(error: BaseException | None) -> bool:
    while error is not None:
        if type(error).__module__.startswith(("httpx", "httpcore")):
            return True
        error = error.__cause__ or error.__context__
    return False


def _flush_to_server() -> None:
    """Send the logs and events that are still queued, without hanging on a server that is gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=_FLUSH_LIMIT_S)
