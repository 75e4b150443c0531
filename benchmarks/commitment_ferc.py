"""About 1,000 units and PJM's load, against Egret started from its LP relaxation."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.commitment import GAP, INSTANCES, QUICK_GAP, compare
from benchmarks.harness import Row


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    instance, gap = (INSTANCES[0], QUICK_GAP) if quick else ("ferc/2015-07-01_lw", GAP)
    row = compare(scratch, instance, gap, limit_s=900, from_relaxation=True)
    assert row.peer
    faster = row.peer.wall_s >= 3 * row.ours.wall_s
    yield replace(row, target="The gap proven, 3 times as fast", met=row.met and faster)
