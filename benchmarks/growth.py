"""What a day of `demo --live` adds to the workspace and to Prefect's database, and so a year.

The day's jobs run one after another against a real server, without waiting for the clock. To take
minutes, it prices an hour at a time, and scales what grows by the run to a whole day's runs. That
overstates the ledger, whose first blocks are scaled too. For the sizes after every run:

    python -m benchmarks.growth FOLDER 288
"""

import json
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing
from datetime import time, timedelta
from pathlib import Path
from unittest import mock

from benchmarks.harness import Row, Run, run
from twosettle.settings import Settings

WORKSPACE_GB, PREFECT_GB = 12, 1  # the bounds for a year
_RUNS_A_DAY = 288 + 24 + 3


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    # Prefect fixes its settings when it is imported, so the day has a process of its own.
    day = run(sys.executable, "-m", "benchmarks.growth", scratch, 2 if quick else 24)
    found, kept_days = day.answer, Settings().history_days
    work = f"A served day of RTS-GMLC, scaled from {found['runs']} runs to {_RUNS_A_DAY}"
    scale = _RUNS_A_DAY / found["runs"]
    is_whole = found["intervals"] == 288 and found["is_billed"]
    parts = {name: size / 1e6 for name, size in found["workspace"].items()}
    parts["ledger.duckdb"] *= scale  # the day's last run packs the Parquet files
    year_gb = 365 * sum(parts.values()) / 1e3
    sizes = ", ".join(f"{name} {mb:.1f} MB" for name, mb in parts.items() if mb >= 0.05)
    target, answer = f"{WORKSPACE_GB} GB a year", f"{sizes}: {year_gb:.1f} GB a year"
    yield Row(
        f"{work}: the workspace", day, "", None, target, year_gb <= WORKSPACE_GB, answer, is_whole
    )
    # Deleted pages are used again. One more day allows for the deletion's lag.
    day_mb = scale * found["prefect"] / 1e6
    most_gb = (kept_days + 1) * day_mb / 1e3
    answer = f"{day_mb:.0f} MB: {most_gb:.2f} GB with {kept_days} days kept"
    target, same = f"{PREFECT_GB} GB for ever", Run(day.wall_s)
    yield Row(f"{work}: Prefect", same, "", None, target, most_gb <= PREFECT_GB, answer, day_mb > 0)


def _serve_a_day(scratch: Path, price_runs: int) -> dict[str, object]:
    from twosettle_app.server.session import _flush_to_server, prefect_session

    case, folder = scratch / "case", scratch / "w"
    (folder / "prefect").mkdir(parents=True)
    os.environ.pop("PREFECT_API_URL", None)
    with prefect_session(folder, serve_port=0) as session:
        session.connect()
        from prefect import flow

        from flows.scheduled import run_job
        from twosettle.importers.rts_gmlc import DEMO_DAY
        from twosettle.importers.rts_gmlc.source import TIMEZONE
        from twosettle.market_time import OperatingDay
        from twosettle.store import Workspace
        from twosettle_app.live_demo import LoadFeed, write_live_case

        day, workspace = OperatingDay(DEMO_DAY, TIMEZONE), Workspace(folder)
        with mock.patch("twosettle.clock.now_utc", lambda: day.start_utc):
            write_live_case(case, days=1)
        feed = LoadFeed(case)
        workspace.open()
        before, empty_bytes = _sizes(folder), _prefect_bytes(folder)
        ends = [day.end_utc - n * timedelta(days=1) / price_runs for n in range(price_runs)]
        jobs = [(end, "price") for end in ends]
        jobs += [(end + timedelta(minutes=3), "integrate") for end in ends if not end.minute]
        jobs += [(day.shifted(-1).clock_to_utc(time(11)), "clear")]
        jobs += [(day.shifted(-1).clock_to_utc(time(14, 15)), "commit")]
        jobs += [(day.shifted(1).clock_to_utc(time(6)), "settle")]
        for moment_utc, name in sorted(jobs):
            with mock.patch("twosettle.clock.now_utc", return_value=moment_utc):
                feed.deliver()
            flow(run_job, validate_parameters=False)(name, case, folder, moment_utc)
        _flush_to_server()
        with workspace.read() as db:
            query = "select (select count(*) from rt_intervals), exists (from bills)"
            [(intervals, is_billed)] = db.execute(query).fetchall()
        return {
            "runs": len(jobs),
            "intervals": intervals,
            "is_billed": is_billed,
            "workspace": {
                name: size - before.get(name, 0) for name, size in _sizes(folder).items()
            },
            "prefect": _prefect_bytes(folder) - empty_bytes,
        }


def _sizes(workspace: Path) -> dict[str, int]:
    return {
        part.name: sum(path.stat().st_size for path in (part, *part.rglob("*")) if path.is_file())
        for part in sorted(workspace.iterdir())
        if part.name != "prefect"
    }


def _prefect_bytes(workspace: Path) -> int:
    with closing(sqlite3.connect(workspace / "prefect" / "prefect.db")) as db:
        query = "select page_count * page_size from pragma_page_count, pragma_page_size"
        return int(db.execute(query).fetchone()[0])


if __name__ == "__main__":
    print(json.dumps(_serve_a_day(Path(sys.argv[1]), int(sys.argv[2]))), flush=True)
    os._exit(0)  # Prefect's exit handlers would wait for the server that has been stopped
