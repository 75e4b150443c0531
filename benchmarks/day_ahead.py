"""A day-ahead market of PJM's size, against the time that the market itself allows."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import numbers, override, run_stage
from benchmarks.harness import Row, Run
from benchmarks.peers import pglib, pglib_network

_WINDOW_S = 150 * 60
_OUTCOME = """
select
    (select gap from clearings) as gap,
    (select count(*) from binding_constraints) as binding,
    (select count(*) from binding_constraints where violation_mw > 0) as violated,
    (select coalesce(sum(mw), 0) from shortfalls) as short_mwh
"""


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    from benchmarks.cases import day_ahead as market

    network, fleet, contingency_count, bid_count = (
        ("118_ieee", "rts_gmlc/2020-07-06", 20, 200)
        if quick
        else ("6468_rte", "ferc/2015-07-01_lw", 1000, 10_000)
    )
    case = scratch / "case"
    market.write(
        pglib_network(network), pglib(f"uc/{fleet}.json"), case, contingency_count, bid_count
    )
    override(case, time_limit_s=_WINDOW_S)
    ours = run_stage("clear", case, market.DAY)
    found = numbers(case, _OUTCOME)
    yield Row(
        f"Day-ahead on {network} with {fleet}'s units, losses, "
        f"{contingency_count:,} contingencies and {bid_count:,} virtual bids",
        ours,
        "The market's window",
        Run(_WINDOW_S),
        "A fifth of it at a 0.5% gap, in under 12 GB",
        ours.wall_s <= _WINDOW_S / 5 and found["gap"] <= market.GAP and ours.peak_gb < 12,
        f"gap {found['gap']:.2%}; {found['binding']:.0f} binding constraints, "
        f"{found['violated']:.0f} of them violated; "
        f"{found['short_mwh']:.0f} MWh unserved or surplus; output checks passed",
        found["short_mwh"] == 0,
    )
