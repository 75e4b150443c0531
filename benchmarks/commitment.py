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
GAP, QUICK_GAP = 0.001, 0.02
_ROUNDING = 1e-6

Bounds = tuple[float, float]  # a proven bound, and a schedule's cost


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    ours, peers = [], []
    for instance in INSTANCES[:1] if quick else INSTANCES:
        row = compare(scratch, instance, QUICK_GAP if quick else GAP, limit_s=400)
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


def clear(scratch: Path, instance: str, gap: float, limit_s: float) -> tuple[Row, Bounds]:
    """A row whose `met` says whether we proved the gap, and our bound and cost."""
    from twosettle.importers.pglib_uc import import_pglib_uc

    case = scratch / instance.replace("/", "_")
    day = import_pglib_uc(pglib(f"uc/{instance}.json"), case)
    override(case, mip_gap=gap, time_limit_s=limit_s)
    ours = run_stage("clear", case, day)
    mine = numbers(case, "select cost, bound, gap from clearings")
    bounds, proven = (mine["bound"], mine["cost"]), mine["gap"] <= gap + _ROUNDING
    work, answer = f"pglib-uc {instance}, {gap:.1%} gap", _worded(bounds)
    return Row(work, ours, "", None, "The gap proven", proven, answer, _agree(bounds)), bounds


def compare(
    scratch: Path, instance: str, gap: float, limit_s: float, from_relaxation: bool = False
) -> Row:
    row, mine = clear(scratch, instance, gap, limit_s)
    source, flags = pglib(f"uc/{instance}.json"), ["--from-relaxation"] * from_relaxation
    peer = run_peer("egret_commitment", source, gap, *flags, timeout_s=limit_s)
    theirs = mine if peer.timed_out else (peer.answer["bound"], peer.answer["cost"])
    return replace(
        row,
        peer_name="Egret on HiGHS" + ", from its relaxation" * from_relaxation,
        peer=peer,
        answer=f"{row.answer}; Egret {'did not finish' if peer.timed_out else _worded(theirs)}",
        correct=_agree(mine, theirs, _OPTIMUM.get(instance, mine)),
    )


def _worded(bounds: Bounds) -> str:
    return f"cost {bounds[1]:,.0f}, bound {bounds[0]:,.0f}"


def _agree(*ranges: Bounds) -> bool:
    """Each range holds the one optimum, so no bound may lie above any cost."""
    bounds, costs = zip(*ranges, strict=True)
    return max(bounds) <= min(costs) * (1 + _ROUNDING)
