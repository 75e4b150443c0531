"""Starting and stopping our own Prefect server."""

import os
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

from twosettle.errors import TwosettleError
from twosettle_app.server import lifeline

START_LIMIT_S = 300


class LocalServer:
    """The server's address is known at once. It starts while the caller does other things."""

    def __init__(self, history: Path | None = None, port: int = 0) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._scratch = None if history else tempfile.mkdtemp(prefix="twosettle-")
        arguments = [str(history), str(port)] if history else [str(self._scratch)]
        # Out of reach of Ctrl-C, so that it can still record the flow's end.
        self.process = lifeline.start(
            "twosettle_app.server.process", *arguments, stdout=subprocess.PIPE, stderr=self._errors
        )
        assert self.process.stdout is not None
        self._output = self.process.stdout
        chosen = self._output.readline().strip()
        if not chosen.isdigit():
            raise self._failure()
        self.api_url = f"http://127.0.0.1:{int(chosen)}/api"
        self._is_ready = False
        self._settled = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        for line in self._output:
            if line.strip() == b"ready":
                self._is_ready = True
                self._settled.set()
        self._settled.set()

    @property
    def is_starting(self) -> bool:
        return not self._settled.is_set()

    def wait_until_ready(self) -> None:
        self._settled.wait(START_LIMIT_S)
        if not self._is_ready:
            raise self._failure()

    def stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            self.process.wait(timeout=0.1 if os.name == "nt" else 5)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        if self._scratch:  # a server that was killed, as on Windows, has not removed it
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _failure(self) -> TwosettleError:
        self.stop()
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip().splitlines()
        cause = said[-1] if said else f"it was not ready after {START_LIMIT_S} s"
        return TwosettleError(f"The local Prefect server did not start: {cause}")
