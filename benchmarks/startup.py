"""What a command costs before it does any work."""

import shutil
import sys
from collections.abc import Callable, Iterator
from datetime import date
from itertools import count
from pathlib import Path

from benchmarks.cases.flat_days import bill_total, expected_total, write_case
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
    yield from _quick_commands(case, workspace, repeats)


def _quick_commands(case: Path, workspace: Path, repeats: int) -> Iterator[Row]:
    unreadable = shutil.copytree(case, case.with_name("unreadable"))
    (unreadable / "ftrs.parquet").write_text("This is not Parquet.")
    day, at = ["--day", DAY], ["-w", workspace]
    # Each with its words, what it must print, its exit status and its target.
    commands = {
        "`--help`": (["--help"], "backfill", 0, 2),
        "`query`": (["query", "select max(lmp) from lmps", *at], "40.0", 0, 2),
        "`status`": (["status", *at], "v1", 0, 2),
        "`explain`": (
            ["explain", *day, "--account", "LSE_0", "--line-item", 1200, *at],
            *("72,000.00", 0, 2),
        ),
        "An unchanged rerun": (["settle", case, *day, *at], "LSE_0", 0, 8),
        "An unreadable file": (["settle", unreadable, *day, *at], "", 2, 8),
    }
    for work, (words, wanted, status, most) in commands.items():
        ours, peer = _medians(
            lambda words=words, status=status: run(TWOSETTLE, *words, status=status),
            lambda: run(sys.executable, "-c", "import duckdb, polars"),
            2 * repeats - 1,
        )
        yield Row(
            work,
            ours,
            "Importing DuckDB and Polars",
            peer,
            f"within {most} times",
            ours.wall_s <= most * peer.wall_s,
            f"prints {wanted}" if wanted else f"exits {status}",
            wanted in ours.stdout,
        )


def _medians(ours: Callable[[], Run], peer: Callable[[], Run], repeats: int) -> list[Run]:
    """The two take turns, so that a busy spell slows both."""
    pairs = [(ours(), peer()) for _ in range(repeats)]
    sides = zip(*pairs, strict=True)
    return [sorted(side, key=lambda one: one.wall_s)[repeats // 2] for side in sides]
