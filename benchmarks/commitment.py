"""Days of pglib-uc at a proven 0.1% gap, against Egret's tight model on HiGHS."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from benchmarks.commands import numbers, override, run_stage
from benchmarks.harness import Row, Run
from benchmarks.peers import pglib, run_peer

# Three successive days of each family.
INSTANCES = (
    "rts_gmlc/2020-07-06",
    "rts_gmlc/2020-08-12",
    "rts_gmlc/2020-09-20",
    "ca/2014-09-01_reserves_3",
    "ca/2014-12-01_reserves_3",
    "ca/2015-03-01_reserves_3",
)
# Bounds on the optimum from longer runs of Egret on HiGHS.
_OPTIMUM = {
    "rts_gmlc/2020-07-06": (3_728_654, 3_729_241),
    "ferc/2015-07-01_lw": (70_694_503, 70_704_522),
}
_ROUNDING = 1e-6


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    ours, peers = [], []
    for instance in INSTANCES[:1] if quick else INSTANCES:
        row = compare(scratch, instance, quick, limit_s=400)
        assert row.peer
        ours.append(row.ours)
        peers.append(row.peer)
        lighter = row.ours.wall_s <= row.peer.wall_s and row.ours.peak_gb < row.peer.peak_gb
        yield replace(row, target="No slower, in less memory", met=row.met and lighter)
    mine, theirs = (
        Run(geometric_mean(run.wall_s for run in runs), timed_out=any(r.timed_out for r in runs))
        for runs in (ours, peers)
    )
    met = theirs.wall_s >= 3 * mine.wall_s
    yield Row("pglib-uc, geometric mean", mine, "Egret", theirs, "3 times as fast", met, "", True)


def compare(
    scratch: Path, instance: str, quick: bool, limit_s: float, from_relaxation: bool = False
) -> Row:
    """A row whose `met` says whether we proved the gap."""
    from twosettle.importers.pglib_uc import import_pglib_uc

    gap = 0.02 if quick else 0.001
    source, case = pglib(f"uc/{instance}.json"), scratch / instance.replace("/", "_")
    day = import_pglib_uc(source, case)
    override(case, mip_gap=gap, time_limit_s=limit_s)
    ours = run_stage("clear", case, day)
    flags = ["--from-relaxation"] * from_relaxation
    peer = run_peer("egret_commitment", source, gap, *flags, timeout_s=limit_s)

    mine = numbers(case, "select cost, bound, gap from clearings")
    answer = f"cost {mine['cost']:,.0f}, bound {mine['bound']:,.0f}"
    ranges = [(mine["bound"], mine["cost"]), _OPTIMUM.get(instance, (mine["bound"], mine["cost"]))]
    if peer.timed_out:
        answer += "; Egret did not finish"
    else:
        ranges.append((peer.answer["bound"], peer.answer["cost"]))
        answer += f"; Egret {peer.answer['cost']:,.0f}, bound {peer.answer['bound']:,.0f}"
    # Each range holds the one optimum, so no bound may lie above any cost.
    bounds, costs = zip(*ranges, strict=True)
    correct = max(bounds) <= min(costs) * (1 + _ROUNDING)
    name = "Egret on HiGHS" + ", from its relaxation" * from_relaxation
    work = f"pglib-uc {instance}, {gap:.1%} gap"
    return Row(work, ours, name, peer, "", mine["gap"] <= gap + _ROUNDING, answer, correct)
