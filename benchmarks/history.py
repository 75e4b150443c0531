"""A five-minute run should cost the same however many load files the case has gathered.

The market is one bus, so that little but the files is left to measure.
"""

import json
import os
import sys
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.harness import Row, Run, run
from benchmarks.scheduled_price import timed_job
from twosettle.market_time import INTERVAL, OperatingDay

DAY = OperatingDay(date(2024, 7, 15), "America/New_York")
MOST_RATIO = 1.5
_SETTLED_S = 2.5  # a younger file could still change unnoticed, and is not remembered


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    days = 2 if quick else 14
    # Prefect fixes its settings when it is imported, so the runs have a process of their own.
    found = run(sys.executable, "-m", "benchmarks.history", scratch, 1, days).answer
    short, long = (Run(*each["run"]) for each in found)
    prices = [each["prices"] for each in found]
    yield Row(
        f"The scheduled 00:10 run, after {days} days of one load file an interval",
        long,
        "After one day",
        short,
        f"within {MOST_RATIO} times the time",
        long.wall_s <= MOST_RATIO * short.wall_s,
        f"prices {prices[1]} and {prices[0]}, by hand [20.0, 50.0]",
        prices == [[20, 50]] * 2,
    )


def _write_case(case: Path, days: int) -> None:
    """BASE serves 100 MW at $20, and PEAK the rest at $50."""
    (case / "rt_load").mkdir(parents=True)
    bids = "".join(f"{DAY.label(hour)},LSE,demand,A,80\n" for hour in DAY.hours())
    units = "".join(f"{unit},GEN,A,0,100,self_committed\n" for unit in ("BASE", "PEAK"))
    for name, text in {
        "market.toml": "losses = false\n",
        "buses.csv": "bus,zone\nA,Z\n",
        "units.csv": f"unit,account,bus,min_mw,max_mw,status\n{units}",
        "offers.csv": "unit,mw,price\nBASE,100,20\nPEAK,100,50\n",
        "bids.csv": f"start,account,kind,pnode,mw\n{bids}",
    }.items():
        (case / name).write_text(text, encoding="utf-8")
    for index in range(-288 * days, 1):
        _deliver(case, index, 90)


def _deliver(case: Path, index: int, mw: int) -> None:
    start_utc = DAY.start_utc + index * INTERVAL
    text = f"start,account,pnode,mw\n{DAY.label(start_utc)},LSE,A,{mw}\n"
    (case / "rt_load" / f"{start_utc:%Y%m%dT%H%M}.csv").write_text(text, encoding="utf-8")


def _price_after(folder: Path, days: int) -> dict[str, object]:
    from twosettle.operations.job import Job
    from twosettle.operations.running import run_stage
    from twosettle.stages import CLEAR, COMMIT, PRICE

    case, workspace = folder / "case", folder / "w"
    _write_case(case, days)
    time.sleep(_SETTLED_S)
    job = Job(case, workspace, DAY.date)
    for stage in (CLEAR, COMMIT):
        run_stage(job, stage)
    run_stage(Job(case, workspace, DAY.date, through_utc=DAY.start_utc + INTERVAL), PRICE)
    _deliver(case, 1, 120)
    time.sleep(_SETTLED_S)
    timed = timed_job(case, workspace, DAY.start_utc + 2 * INTERVAL)
    with job.workspace.read() as db:
        query = "select lmp::double from lmps where market = 'rt' order by start_utc"
        prices = [price for (price,) in db.execute(query).fetchall()]
    return {"run": [timed.wall_s, timed.cpu_s, timed.peak_gb], "prices": prices}


if __name__ == "__main__":
    from twosettle_app.server.session import prefect_session

    os.environ.pop("PREFECT_API_URL", None)
    with prefect_session(root := Path(sys.argv[1])) as session:
        session.connect()
        answers = [_price_after(root / days, int(days)) for days in sys.argv[2:]]
    print(json.dumps(answers), flush=True)
    os._exit(0)  # Prefect's exit handlers would wait for the server that has stopped
