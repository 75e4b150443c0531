"""The reader against DuckDB's plain read, and the cost of many days in one file."""

import json
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from benchmarks.harness import Row, Run, run

_FIRST_DAY = date(2024, 1, 1)
_WRITE = """copy (
    select
        strftime(timestamp '2024-01-01 05:00' + to_minutes({minutes} * (i // {pnodes})),
            '%Y-%m-%dT%H:%MZ') as start,
        5000000 + i % {pnodes} as pnode,
        (20 + i // {pnodes} % 97 * 0.37)::decimal(18, 2) as energy,
        (hash(i) % 10000000 / 1e6 - 5)::decimal(18, 6) as congestion,
        (hash(-i) % 1000000 / 1e6 - 0.5)::decimal(18, 6) as loss
    from range({rows}) as numbers (i)
) to '{path}'"""


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    pnodes = 100 if quick else 13_000
    _child("write", scratch / "day", 1, pnodes, 5)
    ours, peer = (_timed(_child(reader, scratch / "day", 1)) for reader in ("read", "duckdb"))
    work = f"Reading {pnodes * 288:,} five-minute prices, start-up aside"
    same = ours.answer["sum"] == peer.answer["sum"]
    met = ours.wall_s <= 3 * peer.wall_s
    answer = f"congestion adds up to {ours.answer['sum']} and {peer.answer['sum']}"
    yield Row(work, ours, "DuckDB", peer, "within 3 times", met, answer, same)

    pnodes, runs = 10 if quick else 2_000, {}
    for days in (30, 300):
        _child("write", scratch / f"{days}", days, pnodes, 60)
        runs[days] = _timed(_child("read", scratch / f"{days}", days))
    whole = _child("duckdb", scratch / "300", 300).answer["sum"]
    long, short = runs[300], runs[30]
    met = long.wall_s <= 11 * short.wall_s and long.peak_gb <= 1.25 * short.peak_gb
    work = f"Reading each of 300 days from one file of {pnodes:,} pnodes"
    answer = f"congestion adds up to {long.answer['sum']}, and to {whole} in DuckDB"
    target = "11 times the time, 1.25 the memory"
    yield Row(work, long, "30 days", short, target, met, answer, long.answer["sum"] == whole)


def _child(*words: object) -> Run:
    return run(sys.executable, "-m", "benchmarks.reading", *words)


def _timed(one: Run) -> Run:
    return replace(one, wall_s=one.answer["wall_s"], cpu_s=one.answer["cpu_s"])


def _main(task: str, folder: Path, days: int, pnodes: int = 0, minutes: int = 0) -> None:
    import duckdb

    from twosettle.inputs import read_day

    duckdb.sql("set enable_progress_bar = false")
    path = folder / "prices_rt.csv"
    if task == "write":
        folder.mkdir()
        rows = pnodes * (days * 1440 - 60 * (days > 70)) // minutes  # less the hour lost in March
        duckdb.sql(_WRITE.format(minutes=minutes, pnodes=pnodes, rows=rows, path=path))
        return
    began = time.perf_counter(), time.process_time()
    if task == "duckdb":
        duckdb.execute("create table prices as from read_csv(?)", [str(path)])
    else:
        each = (read_day(folder, _FIRST_DAY + timedelta(days=n), ["settle"]) for n in range(days))
        total = sum(inputs["prices_rt"]["congestion"].sum() for inputs in each)
    spent = {"wall_s": time.perf_counter() - began[0], "cpu_s": time.process_time() - began[1]}
    if task == "duckdb":
        ((total,),) = duckdb.sql("select sum(congestion::decimal(18, 6)) from prices").fetchall()
    print(json.dumps({**spent, "sum": f"{total:.6f}"}))


if __name__ == "__main__":
    _main(sys.argv[1], Path(sys.argv[2]), *map(int, sys.argv[3:]))
