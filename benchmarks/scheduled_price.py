"""The scheduled `price` job on 13,659 buses, early and late in the day.

Load comes as one file an interval. The day before each timed run is built untimed, an hour a run.
"""

import json
import math
import os
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.harness import Row, Run, run
from benchmarks.peers import pglib_network

MOST_S, MOST_GB, MOST_RATIO = 90, 4, 1.3
EARLY, LATE, LAST = 2, 287, 288  # the intervals that have ended at 00:10, at 23:55 and at midnight


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    name, contingency_count = ("118_ieee", 20) if quick else ("13659_pegase", 1000)
    # Prefect fixes its settings when it is imported, so the day has a process of its own.
    module = (sys.executable, "-m", "benchmarks.scheduled_price")
    found = run(*module, scratch, pglib_network(name), contingency_count).answer
    early, late, last = (Run(*found[str(count)]["run"]) for count in (EARLY, LATE, LAST))
    limit = f"{MOST_S} s and {MOST_GB} GB"
    for count, ours, work in (
        (
            EARLY,
            early,
            f"The 00:10 run on {name}, with losses and {contingency_count:,} contingencies",
        ),
        (LATE, late, "The 23:55 run"),
        (LAST, last, "The midnight run, which also packs and checks the whole day"),
    ):
        met, priced = ours.wall_s <= MOST_S and ours.peak_gb <= MOST_GB, found[str(count)]["priced"]
        peer, target = ("", None), limit
        if count == LATE:
            peer, target = ("The 00:10 run", early), f"{limit}, and {MOST_RATIO} times the time"
            met &= ours.wall_s <= MOST_RATIO * early.wall_s
        answer = f"{priced} intervals posted without a fallback"
        yield Row(work, ours, *peer, target, met, answer, priced == count)


def _write_case(network: Path, case: Path, contingency_count: int) -> list[bytes]:
    """Returns each interval's load file. Load swings by 3% in the day."""
    import polars as pl

    from benchmarks.cases import real_time as hour
    from twosettle.inputs import read_settings
    from twosettle.market_time import OperatingDay

    hour.write(network, case, contingency_count)
    [path] = case.glob("rt_load.*")
    loads = pl.read_csv(path, schema_overrides={"pnode": pl.String})
    loads = loads.filter(start=loads["start"][0])
    path.unlink()
    (case / "rt_load").mkdir()
    day = OperatingDay(hour.DAY, read_settings(case).timezone)
    return [
        loads.with_columns(
            start=pl.lit(day.label(start_utc)),
            mw=(pl.col("mw") * (1.015 - 0.015 * math.cos(2 * math.pi * index / LAST))).round(3),
        )
        .write_csv()
        .encode()
        for index, start_utc in enumerate(day.intervals())
    ]


def timed_job(case: Path, workspace: Path, scheduled_utc: datetime) -> Run:
    """The process that `serve` starts, from its start to its end."""
    from prefect.client.orchestration import get_client
    from prefect.states import Scheduled

    from flows.scheduled import scheduled_flow

    flow_run = get_client(sync_client=True).create_flow_run(
        scheduled_flow("price"),
        parameters={"job_name": "price", "case": str(case), "workspace": str(workspace)},
        state=Scheduled(scheduled_time=scheduled_utc.replace(tzinfo=UTC)),
    )
    return run(sys.executable, "-m", "twosettle_app.server.scheduled_run", flow_run.id)


def _serve_a_day(scratch: Path, network: Path, contingency_count: int) -> dict[int, object]:
    from benchmarks.cases.real_time import DAY
    from twosettle.inputs import read_settings
    from twosettle.market_time import INTERVAL, OperatingDay
    from twosettle.operations.job import Job
    from twosettle.operations.posted import knowing_posted
    from twosettle.operations.running import run_stage
    from twosettle.stages import CLEAR, COMMIT, PRICE
    from twosettle_app.server.session import prefect_session

    case, folder, found, built = scratch / "case", scratch / "w", {}, 0
    files = _write_case(network, case, contingency_count)
    start_utc = OperatingDay(DAY, read_settings(case).timezone).start_utc

    def deliver(count: int) -> None:
        for index, content in enumerate(files[:count]):
            if not (path := case / "rt_load" / f"{index:03}.csv").exists():
                path.write_bytes(content)
                ended = (start_utc + (index + 1) * INTERVAL).replace(tzinfo=UTC).timestamp()
                os.utime(path, (ended, ended))

    deliver(1)
    for stage in (CLEAR, COMMIT):
        run_stage(Job(case, folder, DAY), stage)
    os.environ.pop("PREFECT_API_URL", None)
    with prefect_session(folder) as session:
        session.connect()
        for count in (EARLY, LATE, LAST):
            for done in (n for n in range(built + 1, count) if n % 12 == 0 or n == count - 1):
                deliver(done)
                before = Job(case, folder, DAY, through_utc=start_utc + done * INTERVAL)
                run_stage(knowing_posted(before, PRICE), PRICE)
            deliver(built := count)
            timed = timed_job(case, folder, start_utc + count * INTERVAL)
            with Job(case, folder, DAY).workspace.read() as db:
                query = "select count(*) from rt_intervals where fallback is null"
                [(priced,)] = db.execute(query).fetchall()
            found[count] = {"run": [timed.wall_s, timed.cpu_s, timed.peak_gb], "priced": priced}
    return found


if __name__ == "__main__":
    print(
        json.dumps(_serve_a_day(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))), flush=True
    )
    os._exit(0)  # Prefect's exit handlers would wait for the server that has stopped
