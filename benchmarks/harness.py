"""Measures whole processes: wall time, CPU time and peak memory. Needs Linux or macOS."""

import contextlib
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).parent.parent
TWOSETTLE = Path(sys.executable).with_name("twosettle")
_SAMPLE_S = 0.1
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class BenchmarkError(Exception):
    """A measured command failed, so there is nothing to compare."""


@dataclass(frozen=True)
class Run:
    wall_s: float
    cpu_s: float = 0
    peak_gb: float = 0
    stdout: str = ""
    timed_out: bool = False
    memory: Sequence[tuple[float, float]] = ()  # samples of the Unix time and GB

    @property
    def answer(self) -> Any:
        """The JSON that the command printed as its last line."""
        return json.loads(self.stdout.splitlines()[-1])


@dataclass(frozen=True)
class Row:
    """One line of the table of results."""

    work: str
    ours: Run
    peer_name: str
    peer: Run | None
    target: str
    met: bool | None  # None where a row only feeds a later one
    answer: str  # what was compared, with both values
    correct: bool


def run(
    *command: object,
    timeout_s: float | None = None,
    env: Mapping[str, str] | None = None,
    status: int = 0,
) -> Run:
    """Run a command to its end, or stop it at `timeout_s`. Its child processes count too."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        process = subprocess.Popen(
            words,
            stdin=subprocess.PIPE,  # a scheduled run ends when its input closes
            stdout=out,
            stderr=err,
            cwd=ROOT,
            env={**os.environ, **(env or {})},
            start_new_session=True,
        )
        watch = _Watch(process.pid, timeout_s)
        watch.start()
        try:
            _, ending, usage = os.wait4(process.pid, 0)
            wall_s = time.perf_counter() - began
        finally:
            watch.finish()
        process.returncode = os.waitstatus_to_exitcode(ending)
        out.seek(0)
        err.seek(0)
        if process.returncode != status and not watch.timed_out:
            raise BenchmarkError(
                f"{' '.join(words)} exited {process.returncode}:\n{err.read()[-3000:]}"
            )
        peak_gb = max([_largest_process_bytes(usage) / 1e9, *(gb for _, gb in watch.memory)])
        cpu_s = usage.ru_utime + usage.ru_stime
        return Run(wall_s, cpu_s, peak_gb, out.read(), watch.timed_out, watch.memory)


def _largest_process_bytes(usage: resource.struct_rusage) -> int:
    # A child starts with its parent's high-water mark, so a figure at or below ours says nothing.
    inherited = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return usage.ru_maxrss * _MAXRSS_BYTES if usage.ru_maxrss > inherited else 0


class _Watch(threading.Thread):
    """Samples the summed memory of a process and its children, and enforces the time limit."""

    def __init__(self, pid: int, timeout_s: float | None) -> None:
        super().__init__(daemon=True)
        self.memory: list[tuple[float, float]] = []
        self.timed_out = False
        self._process = psutil.Process(pid)
        self._deadline = time.monotonic() + (timeout_s or float("inf"))
        self._finished = threading.Event()

    def run(self) -> None:
        while not self._finished.wait(_SAMPLE_S):
            with contextlib.suppress(psutil.Error):
                family = [self._process, *self._process.children(recursive=True)]
                self.memory.append((time.time(), sum(p.memory_info().rss for p in family) / 1e9))
            if time.monotonic() > self._deadline:
                self.timed_out = True
                self._stop_family()

    def finish(self) -> None:
        self._finished.set()
        self.join()
        self._stop_family()

    def _stop_family(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
