"""Simulated telemetry of a small priced hour, and what the estimator makes of it."""

from dataclasses import replace

import polars as pl
import pytest

from tests.support.cases import DAY, day_inputs, series
from twosettle.contracts import input_contracts
from twosettle.day_ahead import clear
from twosettle.estimation import estimate
from twosettle.estimation.simulator import Faults, simulate
from twosettle.real_time import price
from twosettle.resources import SQL_DIR
from twosettle.tables import Results

STARTS = DAY.intervals()[:13]
SECOND_HALF = (STARTS[6], STARTS[12])


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """A triangle. Losing AC would put all of CHEAP on AB, so CHEAP is held to AB's 80 MW."""
    inputs = day_inputs(
        tmp_path_factory.mktemp("case"),
        {"losses": False},
        buses="bus,zone\nA,West\nB,East\nC,East",
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,B,A,0.02,80\nBC,B,C,0.02,\nAC,A,C,0.02,",
        units="unit,account,bus,min_mw,max_mw\nCHEAP,G,A,0,500\nDEAR,G,C,0,500",
        offers="unit,mw,price\nCHEAP,500,10\nDEAR,500,40",
        bids=series("account,kind,pnode,mw", ["L,demand,C,200"]),
        rt_load=series("account,pnode,mw", lambda i: [f"L,C,{200 + 10 * i}"], minutes=5),
        transactions=series("transaction,account,kind,source,sink,mw", ["T,M,import,B,C,20"]),
    )
    return inputs, price(inputs, clear(inputs, Results()), through_utc=STARTS[12])


def values(simulation, kind, element):
    return simulation.telemetry.filter(kind=kind, element=element)["value"].to_list()


def estimated(inputs, simulation):
    rows = simulation.telemetry.with_columns(source_file=pl.lit("t.csv"), source_row=1)
    tables = {**inputs.tables, "telemetry": input_contracts()["telemetry"].conform(rows)}
    return estimate(replace(inputs, tables=tables), STARTS[12])


def test_exact_telemetry_gives_back_the_dispatch_and_is_marked_as_simulated(market):
    simulation = simulate(*market, noise=0)
    results = estimated(market[0], simulation)
    assert simulation.telemetry["simulated"].all()
    assert results["estimated_bus_loads"].filter(bus="C")["mw"].to_list() == [*range(200, 320, 10)]
    assert set(results["estimated_buses"].filter(bus="B")["tie_mw"]) == {20}
    assert set(results["estimated_units"].filter(unit="CHEAP")["mw"]) == {80}
    assert [warning.check for warning in results.warnings] == ["simulated_telemetry"]


def test_noise_follows_its_seed_and_its_sigma(market):
    exact, one, again, other = (
        simulate(*market, noise=noise, seed=seed).telemetry
        for noise, seed in ((0, 1), (1, 1), (1, 1), (1, 2))
    )
    assert one.equals(again)
    assert not one.equals(other)
    assert ((one["value"] - exact["value"]) / one["sigma"]).std() == pytest.approx(1, abs=0.15)


def test_a_stuck_meter_is_removed_once_the_truth_has_moved(market):
    simulation = simulate(*market, Faults(stuck=["injection_mw:C"], during=SECOND_HALF))
    assert len(set(values(simulation, "injection_mw", "C")[5:])) == 1
    simulation = simulate(
        *market, Faults(stuck=["load_mw:C"], during=SECOND_HALF), meter_loads=True
    )
    removed = estimated(market[0], simulation)["removed_readings"]
    assert removed.select("start_utc", "kind").rows() == [(s, "load_mw") for s in STARTS[6:12]]


def test_a_missing_meter_is_filled_in_and_flagged(market):
    simulation = simulate(*market, Faults(missing=["unit_mw:DEAR"], during=SECOND_HALF), noise=0)
    assert len(values(simulation, "unit_mw", "DEAR")) == 6
    results = estimated(market[0], simulation)
    assert results["estimates"]["filled"].to_list() == [0] * 6 + [2] * 6
    assert float(results["estimated_units"]["mw"][-1]) == pytest.approx(310 - 80 - 20, rel=0.02)


def test_other_units_make_up_for_one_that_does_not_follow(market):
    simulation = simulate(*market, Faults(not_following=["DEAR"], during=SECOND_HALF), noise=0)
    assert values(simulation, "unit_mw", "DEAR")[5:] == pytest.approx([150] * 7)
    assert values(simulation, "unit_mw", "CHEAP")[5:] == pytest.approx(range(80, 150, 10))


def test_tie_and_post_contingency_flows(market):
    import duckdb

    inputs, priced = market
    results = priced | estimated(inputs, simulate(*market, noise=0))
    named = ("buses", "branches", "interfaces", "contingencies")
    tables = {**results.tables, **{f"input_{name}": inputs[name] for name in named}}
    with duckdb.connect() as db:
        for name, table in tables.items():
            db.register(name, table.with_columns(operating_day=DAY.date))
        ties, constraints = (
            db.sql((SQL_DIR / "views" / f"estimated_{name}_flows.sql").read_text()).pl()
            for name in ("tie", "constraint")
        )
    assert set(ties["branch"]) == {"AB", "AC"}
    assert constraints["estimated_flow_mw"].to_list() == pytest.approx([80] * 12, abs=0.01)
