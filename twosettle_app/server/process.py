"""A Prefect server on loopback that lives exactly as long as the command that started it.

    python -m twosettle_app.server.process FOLDER [PORT]

With a port it keeps its history in the folder, and runs the scheduler and the UI. Without, it is
private to one command, so that commands never share an SQLite file, and the folder goes with it.
It prints its port, then `ready`.
"""

import gc
import logging
import os
import re
import shutil
import socket
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

from twosettle_app.server.lifeline import end_with_parent

_DATABASE_SETTINGS = (
    "PREFECT_SERVER_DATABASE_CONNECTION_URL",
    "PREFECT_API_DATABASE_CONNECTION_URL",
    "PREFECT_SERVER_DATABASE_DRIVER",
)


def main(arguments: list[str]) -> None:
    folder, is_private = Path(arguments[0]).absolute(), len(arguments) == 1
    listener = _listen(0 if is_private else int(arguments[1]))
    end_with_parent(lambda: shutil.rmtree(folder, ignore_errors=True) if is_private else None)
    print(listener.getsockname()[1], flush=True)

    gc.disable()  # collecting during imports costs a third of the start-up, and frees nothing
    _configure(f"http://127.0.0.1:{listener.getsockname()[1]}", is_private)
    if not any(name in os.environ for name in _DATABASE_SETTINGS):
        _use_sqlite(folder / "prefect.db", is_private)

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)
            gc.freeze()
            gc.enable()
            print("ready", flush=True)

    app = create_app(ephemeral=is_private)
    config = uvicorn.Config(app, log_level="error", lifespan="on")
    logging.getLogger("uvicorn.error").addFilter(_end_with_the_cause)
    Server(config).run([listener])


def _end_with_the_cause(record: logging.LogRecord) -> bool:
    """An error while starting comes as a traceback, in which only the cause is of use."""
    if record.levelno == logging.ERROR:
        lines = record.getMessage().strip().splitlines()
        cause = next((line for line in lines[1:] if re.match(r"[\w.]+: ", line)), lines[-1])
        print(f"{cause.rstrip('.')}. Check its database.", file=sys.stderr, flush=True)
        os._exit(1)
    return True


def _listen(port: int) -> socket.socket:
    """The system picks the port when the wanted one is taken, so no two commands race for it."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    # Accepted connections inherit this. Without it, each reply waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _configure(origin: str, is_private: bool) -> None:
    settings = {
        "PREFECT_API_URL": f"{origin}/api",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": origin,
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    }
    if is_private:
        settings["PREFECT_SERVER_UI_ENABLED"] = "false"
    for name, value in settings.items():
        os.environ.setdefault(name, value)


def _use_sqlite(database: Path, is_private: bool) -> None:
    """Start from a copy of an empty database: migrating one takes longer than all the rest."""
    from importlib.metadata import version

    # A relative path, since a URL would read `?` and `%20` in the folder's name as its own.
    os.chdir(database.parent)
    os.environ[_DATABASE_SETTINGS[0]] = f"sqlite+aiosqlite:///{database.name}"
    if database.exists():
        return
    if is_private:
        os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "twosettle")  # noqa: PTH111
    template = cache / f"prefect-{version('prefect')}.db"
    with suppress(OSError):
        Path(shutil.copyfile(template, database.with_suffix(".new"))).replace(database)
        return
    _migrate(database, template)


def _migrate(database: Path, template: Path) -> None:
    import asyncio
    import sqlite3

    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())
    with suppress(OSError, sqlite3.Error):  # a read-only home only makes every start slower
        template.parent.mkdir(parents=True, exist_ok=True)
        draft = template.with_suffix(f".{time.time_ns()}")
        with closing(sqlite3.connect(database)) as db:
            db.execute("vacuum into ?", [str(draft)])
        draft.replace(template)


if __name__ == "__main__":
    main(sys.argv[1:])
