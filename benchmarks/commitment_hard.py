"""The `rts_gmlc` days of pglib-uc that `commitment` leaves out, at a proven 0.2% gap."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.commitment import QUICK_GAP, clear, compare
from benchmarks.harness import Row

GAP, LIMIT_S, TIMES = 0.002, 400, 3
AGAINST_EGRET = ("01-27", "03-05", "10-27")
ALONE = ("02-09", "04-03", "05-05", "06-09", "11-25", "12-23")


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    gap, days = (QUICK_GAP, slice(1)) if quick else (GAP, slice(None))
    for day in AGAINST_EGRET[days]:
        row = compare(scratch, f"rts_gmlc/2020-{day}", gap, LIMIT_S)
        assert row.peer
        faster = row.peer.wall_s >= TIMES * row.ours.wall_s
        yield replace(row, target=f"The gap proven, {TIMES} times as fast", met=row.met and faster)
    for day in ALONE[days]:
        yield clear(scratch, f"rts_gmlc/2020-{day}", gap, LIMIT_S)[0]
