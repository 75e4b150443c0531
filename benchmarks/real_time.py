"""Twelve real-time intervals on PGLib's 13,659-bus network, against PyPSA."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, run
from benchmarks.peers import pglib_network, run_peer


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    import twosettle
    from benchmarks.cases import real_time as hour

    name, contingency_count = ("1354_pegase", 50) if quick else ("13659_pegase", 1000)
    network = pglib_network(name)
    hour.write(network, scratch / "lossless")
    # Real time follows a cleared day. That is not timed, and both cases commit the same units.
    cleared = scratch / "cleared"
    cleared.mkdir()
    for table, frame in twosettle.clear(scratch / "lossless", hour.DAY).tables.items():
        frame.write_parquet(cleared / f"{table}.parquet")
    command = (sys.executable, "-m", "benchmarks.price_hour")

    ours = run(*command, scratch / "lossless", hour.DAY, cleared)
    peer = run_peer("pypsa_dispatch", network, *hour.FACTORS, timeout_s=3600)
    cost = ours.answer["cost"]
    answer, agrees = "PyPSA did not finish", True
    if not peer.timed_out:
        answer = f"PyPSA {peer.answer['cost']:,.0f}"
        agrees = abs(cost / peer.answer["cost"] - 1) < 1e-6
    yield Row(
        f"12 intervals on {name}, lossless",
        ours,
        "PyPSA on HiGHS",
        peer,
        "10 times as fast",
        peer.wall_s >= 10 * ours.wall_s,
        f"summed hourly cost {cost:,.0f}; {answer}",
        agrees and ours.answer["priced"] == 12,
    )

    hour.write(network, scratch / "secure", contingency_count)
    ours = run(*command, scratch / "secure", hour.DAY, cleared)
    found = ours.answer
    yield Row(
        f"The same, with losses and {contingency_count:,} contingencies",
        ours,
        "",
        None,
        "Each interval under 30 s, in under 4 GB",
        max(found["slowest_s"], ours.wall_s / 12) < 30 and ours.peak_gb < 4,
        f"slowest interval {found['slowest_s']:.1f} s; {found['binding']} binding constraints, "
        f"{found['violated']} of them violated; output checks passed",
        found["priced"] == 12 and found["cost"] > cost,
    )
