"""The demo day keeps every limit in both markets. It is solved once for all of these tests."""

from dataclasses import replace

import polars as pl
import pytest

from tests.independent.markets import both_markets
from tests.independent.network_limits import network_faults
from tests.independent.regulation import regulation_faults
from tests.independent.unit_limits import unit_faults
from twosettle.importers.rts_gmlc import DEMO_DAY, import_rts_gmlc
from twosettle.inputs import read_day

pytestmark = [pytest.mark.parametrize("market", ["da", "rt"]), pytest.mark.xdist_group("demo_day")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    case = tmp_path_factory.mktemp("demo")
    import_rts_gmlc(case, DEMO_DAY)
    inputs = read_day(case, DEMO_DAY)
    return inputs, both_markets(inputs)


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
