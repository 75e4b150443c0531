"""On random networks with random meters lost, whatever is not flagged as filled is right."""

import numpy as np
import polars as pl
import pytest

from tests.support.cases import DAY, day_inputs
from twosettle.estimation import estimate

BUSES = 12


def random_case(random, turns_deg):
    """A network and a state, with flows worked out branch by branch apart from the estimator."""
    ends = [(int(random.integers(bus)), bus) for bus in range(1, BUSES)]
    ends += [tuple(random.choice(BUSES, 2, replace=False)) for _ in range(4)]
    voltage = random.uniform(0.98, 1.02, BUSES) * np.exp(1j * random.uniform(-0.02, 0.02, BUSES))
    voltage *= np.exp(1j * np.radians(turns_deg))
    injection = np.zeros(BUSES, complex)
    branches, readings = ["branch,from_bus,to_bus,r_pu,x_pu,tap,shift_deg,charging_pu"], []
    for index, (start, end) in enumerate(ends):
        r, x, tap, shift, b = random.uniform([0, 0.05, 0.98, -2, 0], [0.01, 0.2, 1.02, 2, 0.1])
        shift += (turns_deg[start] - turns_deg[end]) % 360
        inner = voltage[start] / (tap * np.exp(1j * np.radians(shift)))
        for side, bus, near, far in (
            ("from", start, inner, voltage[end]),
            ("to", end, voltage[end], inner),
        ):
            power = 100 * near * np.conj((near - far) / (r + 1j * x) + 0.5j * b * near)
            injection[bus] += power
            readings += [
                (f"{side}_mw", f"L{index}", power.real),
                (f"{side}_mvar", f"L{index}", power.imag),
            ]
        branches.append(f"L{index},{start},{end},{r},{x},{tap},{shift},{b}")
    for bus in range(BUSES):
        readings += [
            ("voltage_pu", bus, abs(voltage[bus])),
            ("injection_mw", bus, injection[bus].real),
            ("injection_mvar", bus, injection[bus].imag),
        ]
    return "\n".join(branches), readings, -injection.real


@pytest.mark.parametrize("seed", range(10))
def test_a_load_that_is_not_filled_in_is_the_true_one(tmp_path, seed):
    random = np.random.default_rng(seed)
    # Every other network has transformers of any vector group.
    turns_deg = 30 * np.random.default_rng(seed).integers(12, size=BUSES) * (seed % 2)
    branches, readings, load_mw = random_case(random, turns_deg)
    lost = random.uniform(size=len(readings)) < 0.08 * seed
    rows = [
        f"{DAY.label(DAY.start_utc)},{kind},{element},{value:.10f},{0.001 if 'pu' in kind else 0.1}"
        for (kind, element, value), is_lost in zip(readings, lost, strict=True)
        if not (is_lost and kind.endswith("mw"))
    ]
    inputs = day_inputs(
        tmp_path,
        {"max_filled_share": 1},
        buses="\n".join(["bus,zone,base_load_mw", *(f"{bus},Z,10" for bus in range(BUSES))]),
        branches=branches,
        units="unit,account,bus,min_mw,max_mw\nG,A,0,0,100",
        telemetry="\n".join(
            ["start,kind,element,value,sigma", *rows, f"{DAY.label(DAY.start_utc)},unit_mw,G,0,0.1"]
        ),
    )
    results = estimate(inputs, DAY.intervals()[1])
    observed = ~results["estimated_buses"]["filled"].to_numpy()
    estimated_mw = results["estimated_bus_loads"]["mw"].cast(pl.Float64).to_numpy()
    assert observed.all() or seed > 2
    assert observed.any()
    assert estimated_mw[observed] == pytest.approx(load_mw[observed], abs=0.05)
    assert not results.has("removed_readings")
