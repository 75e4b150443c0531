"""Lossless LMPs against PyPSA's, on PGLib networks with taps and phase shifters."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.commands import query, run_stage
from benchmarks.harness import Row
from benchmarks.peers import pglib_network, run_peer

# The 118-bus network has taps only. The others have phase shifters too, and the 300-bus and
# 1,888-bus ones have negative reactances.
NETWORKS = ("118_ieee", "300_ieee", "1354_pegase", "1888_rte", "2869_pegase")
DAY = date(2024, 7, 10)
_FIRST_HOUR = "select pnode, lmp from lmps where start_utc = (select min(start_utc) from lmps)"


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    from twosettle.importers.matpower import import_matpower

    for name in NETWORKS[:1] if quick else NETWORKS:
        import_matpower(pglib_network(name), scratch / name, DAY)
        ours = run_stage("clear", scratch / name, DAY)
        mine = {row["pnode"]: float(row["lmp"]) for row in query(scratch / name, _FIRST_HOUR)}
        prices = run_peer("pypsa_dispatch", pglib_network(name), 1, "--nudged").answer["prices"]
        # A price is unique if a little more and a little less load leave it where it is.
        unique = {bus: three[0] for bus, three in prices.items() if max(three) - min(three) < 1e-3}
        worst = max(abs(mine[bus] - price) for bus, price in unique.items())
        yield Row(
            f"Lossless LMPs on {name}, 24 hours",
            ours,
            "PyPSA on HiGHS, for its prices only",
            None,
            "Within $0.01",
            worst <= 0.01,
            f"largest difference ${worst:.6f} at the {len(unique):,} of {len(prices):,} buses "
            f"whose price is unique; "
            f"LMPs from ${min(mine.values()):.2f} to ${max(mine.values()):.2f}",
            worst <= 0.01 and len(unique) > 0.9 * len(prices),
        )
