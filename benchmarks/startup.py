"""What a command costs before it does any work."""

import sys
from collections.abc import Callable, Iterator
from datetime import date
from itertools import count
from pathlib import Path

from benchmarks.backfill import bill_total, expected_total, write_case
from benchmarks.harness import TWOSETTLE, Row, Run, run

DAY = date(2024, 1, 1)
_EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    case = write_case(scratch / "tiny", DAY, days=1)
    repeats = 1 if quick else 5
    # Both sides get a warm-up, in which they make their Prefect databases.
    env = {
        "PREFECT_HOME": str(scratch / "prefect"),
        "XDG_CACHE_HOME": str(scratch / "cache"),
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }
    workspaces = (scratch / f"workspace-{number}" for number in count())

    def settle() -> Run:
        return run(TWOSETTLE, "settle", case, "--day", DAY, "-w", next(workspaces), env=env)

    def empty_flow() -> Run:
        return run(sys.executable, "-c", _EMPTY_FLOW, env=env)

    workspace = scratch / "workspace-0"
    for work, times in (("the first time on a machine", 1), ("after that", repeats)):
        ours, peer = _medians(settle, empty_flow, times)
        total = bill_total(workspace)
        yield Row(
            f"`settle` on a tiny case, {work}",
            ours,
            "An empty Prefect flow",
            peer,
            "within 1.3 times",
            ours.wall_s <= 1.3 * peer.wall_s,
            f"bill {total}, by hand {expected_total(1)}",
            total == expected_total(1),
        )
    yield from _reading_commands(workspace, repeats)


def _reading_commands(workspace: Path, repeats: int) -> Iterator[Row]:
    explained = ["--day", DAY, "--account", "LSE_0", "--line-item", 1200]
    commands = {
        "--help": ([], "backfill"),
        "query": (["select max(lmp) from lmps", "-w", workspace], "40.0"),
        "status": (["-w", workspace], "v1"),
        "explain": ([*explained, "-w", workspace], "72,000.00"),
    }
    for name, (words, wanted) in commands.items():
        ours, peer = _medians(
            lambda name=name, words=words: run(TWOSETTLE, name, *words),
            lambda: run(sys.executable, "-c", "import duckdb, polars"),
            2 * repeats - 1,
        )
        yield Row(
            f"`{name}`",
            ours,
            "Importing DuckDB and Polars",
            peer,
            "within 2 times",
            ours.wall_s <= 2 * peer.wall_s,
            f"prints {wanted}",
            wanted in ours.stdout,
        )


def _medians(ours: Callable[[], Run], peer: Callable[[], Run], repeats: int) -> list[Run]:
    """The two take turns, so that a busy spell slows both."""
    pairs = [(ours(), peer()) for _ in range(repeats)]
    sides = zip(*pairs, strict=True)
    return [sorted(side, key=lambda one: one.wall_s)[repeats // 2] for side in sides]
