"""About 1,000 units and PJM's load, against Egret started from its LP relaxation."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.commitment import INSTANCES, compare
from benchmarks.harness import Row


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    instance = INSTANCES[0] if quick else "ferc/2015-07-01_lw"
    row = compare(scratch, instance, quick, limit_s=900, from_relaxation=True)
    assert row.peer
    faster = row.peer.wall_s >= 3 * row.ours.wall_s
    yield replace(row, target="The gap proven, 3 times as fast", met=row.met and faster)
