"""The `serve` command."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from twosettle.errors import InputError, TwosettleError
from twosettle_app.cli.computing import computing
from twosettle_app.cli.options import DEFAULT_WORKSPACE, CaseArgument, WorkspaceOption

DEFAULT_PORT, DEFAULT_UI_PORT = 4200, 4300


def serve(
    case: CaseArgument,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="For Prefect; any other if it is taken.")
    ] = DEFAULT_PORT,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    ui_port: Annotated[
        int, typer.Option(min=0, max=65535, help="For the workbench; any other if it is taken.")
    ] = DEFAULT_UI_PORT,
) -> None:
    """Run the market on its schedules, until stopped, with the workbench to watch it."""
    from twosettle.inputs import read_settings
    from twosettle.store import Workspace
    from twosettle_app.server.environment import keep_history_for
    from twosettle_app.server.session import address_file

    case, workspace = case.resolve(), workspace.resolve()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _alarming(workspace):
        settings = read_settings(case)
        Workspace(workspace, settings.lock_wait_s).open()
    keep_history_for(settings.history_days)
    with (
        _alone(workspace),
        suppress(KeyboardInterrupt),
        _alarming(workspace),
        computing(workspace, port) as session,
        _workbench(workspace, ui_port) as address,
    ):
        print(f"The workbench is at {address}", file=sys.stderr)
        session.connect()
        from twosettle_app.server.serving import serve_forever

        address_file(workspace).write_text(session.api_url, encoding="utf-8")
        print(f"Prefect is at {session.api_url.removesuffix('/api')}", file=sys.stderr)
        serve_forever(case, workspace, settings)


@contextmanager
def _workbench(workspace: Path, port: int) -> Iterator[str]:
    from twosettle_app.web import running

    with ExitStack() as stack:
        try:
            address = stack.enter_context(running(workspace, port))
        except InputError:  # a taken port must not keep the market from running
            address = stack.enter_context(running(workspace))
        yield address


@contextmanager
def _alarming(workspace: Path) -> Iterator[None]:
    """Nobody may be watching a `serve` that has run before. Its restarts are one spell."""
    from twosettle import alarms, clock
    from twosettle.operations.watchdog import SERVE, Duty
    from twosettle.store import Workspace

    try:
        yield
    except Exception as error:
        is_heard = SERVE in {said.subject for said in alarms.sounding(workspace)}
        if Duty.saved(Workspace(workspace)) and not is_heard:
            alarms.failed(workspace, SERVE, clock.now_utc().date(), SERVE, error)
        raise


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
