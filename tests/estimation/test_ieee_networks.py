"""The estimator on IEEE 14 and 118, against pandapower's stored answers."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tests.support.cases import DAY, day_inputs
from twosettle.estimation import estimate, power_flow
from twosettle.estimation.grid import Grids
from twosettle.estimation.system import System
from twosettle.tables import Results

DATA = Path(__file__).parent / "data"
NETWORKS = ["ieee14", "ieee118"]
TRIALS = 100


def read(network, table):
    return pl.read_csv(DATA / network / f"{table}.csv", infer_schema_length=None)


def inputs_with(folder, network, values, **tables):
    """A case with an interval for each array of values."""
    readings = read(network, "readings").select("kind", "element", "sigma")
    telemetry = pl.concat(
        readings.with_columns(start=pl.lit(DAY.label(start_utc)), value=pl.Series(row))
        for start_utc, row in zip(DAY.intervals(), values, strict=False)
    )
    network = {name: read(network, name).write_csv() for name in ("buses", "branches", "units")}
    return day_inputs(folder, telemetry=telemetry.write_csv(), **(network | tables))


def phasors(table, magnitude, angle):
    return table[magnitude].to_numpy() * np.exp(1j * np.radians(table[angle].to_numpy()))


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("readings", ["exact", "noisy"])
def test_the_estimate_is_pandapowers(tmp_path, network, readings):
    results = estimate(inputs_with(tmp_path, network, [read(network, "readings")[readings]]))
    ours = phasors(results["estimated_buses"], "voltage_pu", "angle_deg")
    theirs = phasors(read(network, "voltages"), f"{readings}_pu", f"{readings}_deg")
    assert np.abs(ours - theirs).max() < 1e-6
    assert results["estimates"].select("removed", "filled").row(0) == (0, 0)


@pytest.mark.parametrize("network", NETWORKS)
def test_a_20_sigma_error_is_found_in_99_of_100_trials(tmp_path, network):
    readings, random = read(network, "readings"), np.random.default_rng(6)
    errors = random.standard_normal((TRIALS, readings.height))
    # No load is metered here, so nothing checks a unit's meter. All the others are redundant.
    planted = random.choice(np.flatnonzero(readings["kind"] != "unit_mw"), TRIALS)
    errors[np.arange(TRIALS), planted] = random.choice([-20, 20], TRIALS)
    values = readings["exact"].to_numpy() + errors * readings["sigma"].to_numpy()

    removed = estimate(inputs_with(tmp_path, network, values))["removed_readings"]
    wanted = {
        (start_utc, *readings.select("kind", "element").row(int(row)))
        for start_utc, row in zip(DAY.intervals(), planted, strict=False)
    }
    found = set(removed.select("start_utc", "kind", "element").rows())
    assert len(found & wanted) >= 99
    assert len(found - wanted) <= 1


def test_several_gross_errors_are_all_removed(tmp_path):
    values = read("ieee118", "readings")["exact"].to_numpy().copy()
    values[[5, 150, 300, 420]] = [0, 1e7, -900, 250]
    results = estimate(inputs_with(tmp_path, "ieee118", [values]))
    assert sorted(results["removed_readings"]["source_row"]) == [7, 152, 302, 422]
    ours = phasors(results["estimated_buses"], "voltage_pu", "angle_deg")
    assert np.abs(ours - phasors(read("ieee118", "voltages"), "exact_pu", "exact_deg")).max() < 1e-6


def test_a_day_resumed_at_each_interval_equals_the_whole_day(tmp_path):
    readings = read("ieee14", "readings")
    errors = np.random.default_rng(1).standard_normal((4, readings.height))
    values = readings["exact"].to_numpy() + errors * readings["sigma"].to_numpy()
    inputs, starts = inputs_with(tmp_path, "ieee14", values), DAY.intervals()[:6]
    last = resumed = Results()
    for from_utc, through_utc in pairwise(starts):
        resumed |= (last := estimate(inputs, through_utc, from_utc, last))
    for name, table in estimate(inputs, starts[-1]).tables.items():
        assert resumed[name].equals(table), name


def test_an_estimate_converges_with_half_the_meters_lost(tmp_path):
    readings, random = read("ieee118", "readings"), np.random.default_rng(2)
    errors = random.standard_normal((20, readings.height))
    values = readings["exact"].to_numpy() + errors * readings["sigma"].to_numpy()
    inputs = inputs_with(tmp_path, "ieee118", values)
    kept = inputs["telemetry"].filter(random.uniform(size=values.size) < 0.5)
    inputs = replace(
        inputs,
        tables={**inputs.tables, "telemetry": kept},
        settings=inputs.settings.model_copy(update={"max_filled_share": 1}),
    )
    estimates = estimate(inputs, DAY.intervals()[20])["estimates"]
    assert estimates["failure"].to_list() == [None] * 20
    assert estimates["removed"].sum() < kept.height / 1000


def test_the_simulators_power_flow_is_pandapowers(tmp_path):
    readings, voltages = read("ieee14", "readings"), read("ieee14", "voltages")
    mw, mvar = (readings.filter(kind=f"injection_{unit}")["exact"] for unit in ("mw", "mvar"))
    has_unit = pl.col("bus").is_in(read("ieee14", "units")["bus"].to_list())
    buses = read("ieee14", "buses").with_columns(
        base_load_mw=pl.lit(1),
        base_load_mvar=-mvar,
        voltage_pu=pl.when(has_unit).then(voltages["exact_pu"]),
    )
    system = System(inputs_with(tmp_path, "ieee14", [readings["exact"]], buses=buses.write_csv()))
    # 1 MW of load carries each bus's reactive load, and its tie the rest of its injection.
    source_mw = np.concatenate([np.zeros(5), mw.to_numpy() + 1])
    source_mw[5] = 0  # the slack bus's, which the power flow must find
    slack = np.eye(len(source_mw))[0]
    grid = Grids(system).get(np.ones(20, bool), slack > 0)
    solved = power_flow.solve(grid, source_mw, slack, np.ones(14))
    assert solved[system.span["voltage_pu"]] == pytest.approx(voltages["exact_pu"], abs=1e-6)
    assert solved[system.span["from_mw"]] == pytest.approx(
        readings.filter(kind="from_mw")["exact"], abs=1e-4
    )
