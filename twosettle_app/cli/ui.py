"""The `ui` command."""

import contextlib
import threading
import webbrowser
from typing import Annotated

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import DEFAULT_WORKSPACE, WorkspaceOption

_USUAL_PORT = 4300


def ui(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help=f"By default {_USUAL_PORT}, or any if that is taken."),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Browse a workspace, from a bill down to its input rows. It changes nothing."""
    from twosettle_app.web import running

    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        try:
            address = stack.enter_context(running(workspace, _USUAL_PORT if port is None else port))
        except InputError:
            if port is not None:
                raise
            address = stack.enter_context(running(workspace))
        print(f"The workbench on {workspace} is at {address} (Ctrl-C stops it)", flush=True)
        if not no_browser:
            webbrowser.open(address)
        while not threading.Event().wait(1):  # Windows cannot interrupt an endless wait
            pass
