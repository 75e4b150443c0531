"""Settling a PJM-sized day, against DuckDB merely reading the same CSV files."""

import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from benchmarks.harness import Row, Run, run

Item = TypeVar("Item")

_TIMES_THE_FLOOR = 10
_MOST_GB = 4
_REPEATS = 3
_TIMES_FOR_TENFOLD = 12


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    full = {"buses": 300, "accounts": 50} if quick else {"buses": 13_000, "accounts": 1_000}
    # The floor is so short that one run of it varies by a quarter.
    settled = [
        (*_settle(scratch / "full", quick, **full), _timed("read", scratch / "full"))
        for _ in range(1 if quick else _REPEATS)
    ]
    ours, answer, _, _ = _middle(settled, lambda one: one[0].wall_s)
    floor = _middle([one[-1] for one in settled], lambda read: read.wall_s)
    correct = all(one[2] for one in settled)
    work = f"Settling {full['buses']:,} pnodes and {full['accounts']:,} accounts, with checks"
    met = ours.wall_s <= _TIMES_THE_FLOOR * floor.wall_s and ours.peak_gb < _MOST_GB
    target = f"{_TIMES_THE_FLOOR} times its time, under {_MOST_GB} GB"
    yield Row(work, ours, "DuckDB reading the files", floor, target, met, answer, correct)

    target = f"{_TIMES_FOR_TENFOLD} times its time"
    fewer, _, also_correct = _settle(
        scratch / "few", quick, **full | {"buses": full["buses"] // 10}
    )
    met = ours.wall_s <= _TIMES_FOR_TENFOLD * fewer.wall_s
    yield Row(work, ours, "a tenth of the buses", fewer, target, met, answer, also_correct)

    accounts = full["accounts"] * 10
    more, answer, correct = _settle(scratch / "many", quick, **full | {"accounts": accounts})
    met = more.wall_s <= _TIMES_FOR_TENFOLD * ours.wall_s and more.peak_gb < _MOST_GB
    target += f", under {_MOST_GB} GB"
    work = f"The same with {accounts:,} accounts"
    yield Row(work, more, "a tenth of the accounts", ours, target, met, answer, correct)


def _middle(items: list[Item], seconds: Callable[[Item], float]) -> Item:
    return sorted(items, key=seconds)[len(items) // 2]


def _timed(*arguments: object) -> Run:
    """Without the time to start Python and import."""
    whole = run(sys.executable, "-m", "benchmarks.settlement", *arguments)
    return replace(whole, wall_s=whole.answer["seconds"], cpu_s=whole.answer["cpu_seconds"])


def _settle(folder: Path, quick: bool, buses: int, accounts: int) -> tuple[Run, str, bool]:
    units, ftrs = (30, 1_000) if quick else (1_400, 100_000)
    shutil.rmtree(folder, ignore_errors=True)
    expected = _timed("write", folder, buses, accounts, units, ftrs).answer["line_1200"]
    ours = _timed("settle", folder)
    billed, total = ours.answer["line_1200"], ours.answer["total"]
    # Each account's hour is rounded to the cent, and the generator's sum is not.
    correct = total == 0 and abs(billed - expected) <= 0.005 * 24 * accounts
    answer = (
        f"line 1200 is {billed:,.2f}, against {expected:,.2f} unrounded; the day sums to {total}"
    )
    return ours, answer, correct
