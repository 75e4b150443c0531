"""The command line. Each command imports what it needs only when it runs."""

import gc
import importlib
import os
import sys
import traceback
from collections.abc import Sequence

import typer

from flows.progress import show_progress
from twosettle import __version__
from twosettle.errors import TwosettleError

# Each command, in the order of the help, with its module. The function has the command's name.
COMMANDS = {
    "demo": "demo",
    "init": "init",
    "import": "import_case",
    "fetch": "fetch",
    "simulate": "simulate",
    "inspect": "inspect_file",
    "check": "day",
    "clear": "day",
    "price": "day",
    "settle": "day",
    "run": "day",
    "backfill": "backfill",
    "month-end": "month_end",
    "serve": "serve",
    "status": "status",
    "waive": "waive",
    "checks": "checks",
    "statement": "statement",
    "report": "report",
    "audit": "audit",
    "explain": "explain",
    "diff": "diff",
    "reconcile": "reconcile",
    "verify": "verify",
    "query": "query",
    "ui": "ui",
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Imports make many objects and little garbage, and a short command is mostly imports.
    gc.set_threshold(50_000)
    status = run_command(sys.argv[1:])
    if "prefect" in sys.modules:
        # All is published and flushed. Prefect's exit handlers would wait for a server that we
        # have stopped, and tearing down the libraries takes another second.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()  # or Python would go through every object once more on its way out
    sys.exit(status)


def run_command(words: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    show_progress()
    try:
        command = typer.main.get_command(build_app(words[0] if words else ""))
        command.main(list(words), "twosettle", windows_expand_args=False)
    except SystemExit as stop:
        return _explain_interrupt() if stop.code == 130 else int(stop.code or 0)
    except KeyboardInterrupt:
        return _explain_interrupt()
    except Exception as error:
        if os.environ.get("TWOSETTLE_DEBUG"):
            traceback.print_exc()
        print(f"Error: {_describe(error)}", file=sys.stderr)
        return error.exit_status if isinstance(error, TwosettleError) else 1
    return 0


def build_app(wanted: str = "") -> typer.Typer:
    """The application with one command, or with all of them if `wanted` is none."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
    app.callback()(_twosettle)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = importlib.import_module(f"twosettle_app.cli.{COMMANDS[name]}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            function = getattr(module, name, None) or getattr(module, COMMANDS[name])
            # SQL may begin with a `--` comment, which is no option.
            app.command(name, context_settings={"ignore_unknown_options": name == "query"})(
                function
            )
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"twosettle {__version__}")
        raise typer.Exit


def _twosettle(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Clear, price and settle a two-settlement electricity market."""


def _explain_interrupt() -> int:
    print("Interrupted. What was published stands; run it again to go on.", file=sys.stderr)
    return 1


def _describe(error: Exception) -> str:
    if isinstance(error, TwosettleError):
        return str(error)
    if isinstance(error, OSError):
        cause = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
        return f"{cause}. What was published stands; put this right and run the command again."
    hint = "This is a fault in twosettle. Set TWOSETTLE_DEBUG=1 to see where."
    return f"{type(error).__name__}: {error}\n{hint}"
