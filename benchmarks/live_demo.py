"""How long a newcomer waits for the first real-time prices of `demo --live`.

It prices the day so far, so the wait is longest late in Arizona's evening.
"""

import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.harness import TWOSETTLE, BenchmarkError, Row, Run
from twosettle.store import Workspace

TARGET_S = 120


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    words, began = [TWOSETTLE, "demo", "--live", "-w", scratch / "w"], time.perf_counter()
    with psutil.Popen(words, stderr=subprocess.PIPE, text=True) as demo:
        signs = ("price: version 1 published", "ALARM", "Error")
        line = next((line for line in demo.stderr if any(sign in line for sign in signs)), "")
        wall_s, children = time.perf_counter() - began, demo.children(recursive=True)
        demo.send_signal(signal.SIGINT)
        demo.communicate()
    if signs[0] not in line:
        raise BenchmarkError(f"demo --live published no price. {line}")
    with Workspace(scratch / "w").read() as db:
        [(intervals,)] = db.execute("select count(*) from rt_intervals").fetchall()
    left = sum(child.is_running() for child in children)
    answer = f"{intervals} intervals; {left} processes left after Ctrl-C"
    work, is_met = "demo --live, to its first real-time prices", wall_s <= TARGET_S
    is_right = intervals > 0 and left == 0 and demo.returncode == 0
    yield Row(work, Run(wall_s), "", None, f"{TARGET_S} s", is_met, answer, is_right)
