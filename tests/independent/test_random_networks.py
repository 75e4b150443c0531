"""On random small networks, flows match a bus-angle power flow and an LMP is a marginal cost."""

from collections import Counter

import polars as pl
import pytest

from tests.independent.markets import both_markets
from tests.independent.network_limits import network_faults
from tests.independent.random_markets import random_market, random_network
from tests.independent.rows import rows
from tests.support.cases import DAY

RULES = {
    "base": {"losses": False, "contingencies": "none"},
    "secure": {"losses": False},
    "lossy": {},
}
STEP_MW = 1


@pytest.fixture(scope="module", params=list(enumerate([*RULES] * 3)), ids=str)
def market(request, tmp_path_factory):
    """Hours are not coupled, so hours 2n + 1 and 2n + 2 can try one MW more and less at bus n."""
    seed, rule = request.param
    buses, _ = random_network(seed)
    steps = {}
    for number, bus in enumerate(buses):
        steps |= {(2 * number + 1, bus): STEP_MW, (2 * number + 2, bus): -STEP_MW}
    folder = tmp_path_factory.mktemp("random")
    inputs = random_market(folder, seed, RULES[rule], lambda *key: steps.get(key, 0))
    return inputs, both_markets(inputs)


def hourly_costs(inputs, results, name):
    """The area under each offer, and penalties, in the period that opens each hour."""
    offers = rows(inputs["offers"].sort("mw"))
    costs = Counter()
    for row in rows(results["schedules"], market=name):
        below_mw = 0
        for step in (step for step in offers if step["unit"] == row["unit"]):
            costs[row["start_utc"]] += step["price"] * max(0, min(row["mw"], step["mw"]) - below_mw)
            below_mw = step["mw"]
    # A branch pays once, for its worst overload.
    overloads = results["binding_constraints"].filter(market=name).group_by("start_utc", "facility")
    for row in rows(overloads.agg(pl.col("violation_mw").max())):
        costs[row["start_utc"]] += inputs.settings.transmission_penalty * row["violation_mw"]
    return [costs[hour] for hour in DAY.hours()]


@pytest.mark.parametrize("name", ["da", "rt"])
def test_an_lmp_is_the_cost_of_one_more_mw(market, name):
    inputs, results = market
    cost = hourly_costs(inputs, results, name)
    prices = rows(results["lmps"], market=name, start_utc=DAY.start_utc)
    lmp = {row["pnode"]: row["lmp"] for row in prices}
    for number, bus in enumerate(inputs["buses"]["bus"]):
        more = (cost[2 * number + 1] - cost[0]) / STEP_MW
        less = (cost[0] - cost[2 * number + 2]) / STEP_MW
        # The two are equal unless a limit is reached within the step. MW are rounded to 0.001.
        assert less - 0.25 <= lmp[bus] <= more + 0.25, bus


@pytest.mark.parametrize("name", ["da", "rt"])
def test_flows_agree_with_a_bus_angle_power_flow(market, name):
    inputs, results = market
    assert not results["binding_constraints"].filter(market=name).is_empty()
    assert network_faults(inputs, results, name) == []
