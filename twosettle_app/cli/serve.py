"""The `serve` command."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from twosettle.errors import TwosettleError
from twosettle_app.cli.computing import computing, stop_children
from twosettle_app.cli.options import DEFAULT_WORKSPACE, CaseArgument, WorkspaceOption


def serve(
    case: CaseArgument,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="For the local server; any other if it is taken.")
    ] = 4200,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Run the market on its schedules, until stopped."""
    from twosettle.inputs import read_settings
    from twosettle.store import Workspace
    from twosettle_app.server.session import address_file

    case, workspace = case.resolve(), workspace.resolve()
    settings = read_settings(case)
    Workspace(workspace, settings.lock_wait_s).open()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _alone(workspace), suppress(KeyboardInterrupt), computing(workspace, port) as session:
        session.connect()
        from twosettle_app.server.serving import serve_forever

        address_file(workspace).write_text(session.api_url, encoding="utf-8")
        print(f"Prefect is at {session.api_url.removesuffix('/api')}", file=sys.stderr)
        # Prefect starts each run with `python -m`, which would import a `tasks.py` lying here.
        os.chdir(address_file(workspace).parent)
        try:
            serve_forever(case, workspace, settings, session.is_up)
        finally:
            stop_children(session)
        raise TwosettleError(
            f"The Prefect server at {session.api_url} went away. "
            "Start `serve` again, and it catches up."
        )


@contextmanager
def _alone(workspace: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    from twosettle_app.server.session import address_file, serve_lock_file

    address = address_file(workspace)
    address.parent.mkdir(exist_ok=True)
    lock = FileLock(serve_lock_file(workspace))
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise TwosettleError(f"Another `twosettle serve` is running on {workspace}.") from None
    address.unlink(missing_ok=True)
    try:
        yield
    finally:
        address.unlink(missing_ok=True)
        lock.release()
