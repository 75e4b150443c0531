"""Serves the workbench from a thread, to this machine alone."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from twosettle.errors import InputError
from twosettle_app.web.app import build_app

HOST = "127.0.0.1"


@contextmanager
def running(workspace: Path, port: int = 0) -> Iterator[str]:
    """Serve until the block ends, and give the address. Port 0 takes any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Name another.") from None
    config = uvicorn.Config(
        build_app(workspace),
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    with listener:
        address = f"http://{HOST}:{listener.getsockname()[1]}/"
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()
