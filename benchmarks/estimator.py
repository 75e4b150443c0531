"""The state estimator against pandapower: the same answers, and a day's time."""

import json
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

from benchmarks.harness import Row, Run, run
from benchmarks.peers import run_peer

_PEER = "pandapower_estimator"
_TOLERANCE_PU = 1e-6
_TIMES_AS_FAST = 5


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    from twosettle.importers.rts_gmlc.source import Source

    rts_gmlc = Source.find(None).folder / "SourceData"
    networks = {"IEEE 14": "case14", "IEEE 118": "case118", "RTS-GMLC": rts_gmlc}
    for name, network in list(networks.items())[: 1 if quick else None]:
        folder = scratch / name.replace(" ", "-")
        exact = _estimate(network, folder / "exact", intervals=12, noise=0)
        answer, correct = _compare(folder / "exact", "flow.csv")
        work = f"12 state estimates on {name}, without noise"
        yield Row(work, exact, "pandapower's power flow", None, "1e-6 pu", correct, answer, correct)

        count = 288 if network == rts_gmlc else 12
        ours = _estimate(network, folder / "noisy", intervals=count, noise=1)
        peer = run_peer(_PEER, "estimate", folder / "noisy")
        answer, correct = _compare(folder / "noisy", "peer.csv")
        work, peer_name = f"{count} state estimates on {name}, with noise", "pandapower's estimator"
        if count < 288:
            yield Row(work, ours, peer_name, None, "1e-6 pu", correct, answer, correct)
            continue
        alone = [replace(one, wall_s=one.answer["seconds"], cpu_s=0) for one in (ours, peer)]
        for what, (mine, theirs) in {
            "whole processes": (ours, peer),
            "estimating alone": alone,
        }.items():
            met = theirs.wall_s >= _TIMES_AS_FAST * mine.wall_s
            yield Row(f"{work}: {what}", mine, peer_name, theirs, "5 times", met, answer, correct)


def _estimate(network: object, folder: Path, intervals: int, noise: float) -> Run:
    run_peer(_PEER, "write", network, folder, intervals, noise)
    return run(sys.executable, "-m", "benchmarks.estimator", folder)


def _compare(folder: Path, theirs: str) -> tuple[str, bool]:
    import numpy as np
    import polars as pl

    tables = [pl.read_csv(folder / name) for name in ("ours.csv", theirs)]
    if not tables[0]["bus"].equals(tables[1]["bus"]):
        return "some intervals have no estimate", False
    first, second = (
        table["voltage_pu"].to_numpy() * np.exp(1j * np.radians(table["angle_deg"].to_numpy()))
        for table in tables
    )
    apart = np.abs(first - second).max()
    return f"complex voltages differ by at most {apart:.0e} pu", bool(apart < _TOLERANCE_PU)


def _main(folder: Path) -> None:
    from twosettle.estimation.day import estimate_day
    from twosettle.inputs import read_day

    inputs = read_day(folder / "case", date(2020, 7, 10), ["price"])
    began = time.perf_counter()
    results = estimate_day(inputs, None)
    seconds = time.perf_counter() - began
    results["estimated_buses"].write_csv(folder / "ours.csv")
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
