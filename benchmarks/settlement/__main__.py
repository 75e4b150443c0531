"""The measured processes: `write`, `read` or `settle`, then a folder."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import duckdb

from benchmarks.settlement.market import DAY, Size, write_market

Work = Callable[[], dict[str, float]]


def write(folder: Path, *size: str) -> Work:
    return lambda: {"line_1200": write_market(folder / "case", Size(*map(int, size)))}


def read(folder: Path) -> Work:
    def work() -> dict[str, float]:
        with duckdb.connect() as database:
            for file in (folder / "case").glob("*.csv"):
                database.execute(f"create table {file.stem} as from read_csv(?)", [str(file)])
        return {}

    return work


def settle(folder: Path) -> Work:
    """Everything that the `settle` command does but for Prefect and the statements."""
    import twosettle.checks.expectations
    import twosettle.settlement.bill  # noqa: F401
    from twosettle.operations.job import Job
    from twosettle.operations.running import run_stage
    from twosettle.stages import SETTLE

    def work() -> dict[str, float]:
        job = Job(folder / "case", folder / "workspace", DAY.date)
        run_stage(job, SETTLE)
        with job.workspace.read() as database:
            query = "select sum(amount), sum(amount) filter (line_item = 1200) from bills"
            ((total, energy),) = database.execute(query).fetchall()
        return {"total": float(total), "line_1200": float(energy)}

    return work


if __name__ == "__main__":
    action, where, *rest = sys.argv[1:]
    timed = {"write": write, "read": read, "settle": settle}[action](Path(where), *rest)
    began, began_cpu = time.perf_counter(), time.process_time()
    answer = timed()
    seconds = {
        "seconds": time.perf_counter() - began,
        "cpu_seconds": time.process_time() - began_cpu,
    }
    print(json.dumps(answer | seconds))
