"""The demo day keeps every limit in both markets. It is solved once for all of these tests."""

from dataclasses import replace

import polars as pl
import pytest

from tests.independent.harm import harmed
from tests.independent.markets import day_ahead_market, real_time_market
from tests.independent.network_limits import network_faults
from tests.independent.regulation import regulation_faults
from tests.independent.unit_limits import unit_faults
from twosettle.importers.rts_gmlc import DEMO_DAY, import_rts_gmlc
from twosettle.inputs import read_day

pytestmark = pytest.mark.xdist_group("demo_day")


@pytest.fixture(params=["da", "rt"])
def market(request):
    return request.param


@pytest.fixture(scope="module")
def cleared(tmp_path_factory):
    case = tmp_path_factory.mktemp("demo")
    import_rts_gmlc(case, DEMO_DAY)
    inputs = read_day(case, DEMO_DAY)
    return inputs, day_ahead_market(inputs)


@pytest.fixture(scope="module")
def demo(cleared):
    return cleared[0], real_time_market(*cleared)


def test_every_unit_limit_holds(demo, market):
    assert unit_faults(*demo, market) == []
    if market == "rt":
        assert demo[1].has("regulation_awards") and regulation_faults(*demo) == []


def test_every_flow_is_within_its_limit_or_its_violation_is_reported(demo, market):
    assert network_faults(*demo, market) == []


def test_the_day_is_congested_and_all_load_is_served(demo, market):
    _, results = demo
    binding = results["binding_constraints"].filter(pl.col("shadow_price") != 0, market=market)
    assert "contingency" in binding["kind"]
    assert results["shortfalls"].filter(market=market).is_empty()


def test_the_same_schedule_fails_on_slower_units_and_weaker_lines(demo, market):
    inputs, results = demo
    weaker = {
        "units": inputs["units"].with_columns(pl.col("ramp_mw_per_min") / 4),
        "branches": inputs["branches"].with_columns(pl.col("emergency_limit_mw") - 1),
    }
    inputs = replace(inputs, tables=inputs.tables | weaker)
    faults = unit_faults(inputs, results, market) + network_faults(inputs, results, market)
    assert {"ramp", "contingency_flow"} <= {kind for kind, _, _ in faults}


def test_losses_converge_in_every_period(demo):
    assert demo[1]["balances"]["loss_misfit"].max() < 1e-5


def test_real_time_overloads_nothing(demo):
    assert harmed(demo[1]).is_empty()


def test_another_afternoon_leaves_the_morning_as_it_was(demo, cleared):
    """From noon, load is 5% higher, half the wind and sun are gone, and the nuclear unit trips."""
    inputs, results = demo
    noon_utc, one_utc = inputs.day.hours()[12:14]

    def scaled(table, column, share):
        factor = pl.when(pl.col("start_utc") < noon_utc).then(1.0).otherwise(share)
        mw = (pl.col(column).cast(float) * factor).round(6)
        return table.with_columns(mw.cast(table.schema[column]))

    trip = {"kind": "unit", "equipment": "121_NUCLEAR_1", "start_utc": noon_utc, "market": "rt"}
    afternoon = {
        "rt_load": scaled(inputs["rt_load"], "mw", 1.05),
        "rt_units": scaled(scaled(inputs["rt_units"], "max_mw", 0.5), "min_mw", 0.5),
        "outages": pl.concat([inputs["outages"], pl.DataFrame([trip])], how="diagonal_relaxed"),
    }
    changed = replace(inputs, tables=inputs.tables | afternoon)
    other = real_time_market(changed, cleared[1], through_utc=one_utc)
    for name in ("schedules", "lmps", "reserve_awards", "reserve_prices", "binding_constraints"):
        first, second = (own[name].filter(market="rt") for own in (results, other))
        morning = pl.col("start_utc") < noon_utc
        assert first.filter(morning).equals(second.filter(morning)), name
    at_noon = [own["lmps"].filter(market="rt", start_utc=noon_utc) for own in (results, other)]
    assert not at_noon[0].equals(at_noon[1])
