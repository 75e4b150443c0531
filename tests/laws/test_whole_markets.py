"""The laws from bids to a bill, on markets that set their own prices."""

import copy

import polars as pl
import pytest

import twosettle
from tests.laws import seeds
from tests.laws.arithmetic import DAYS, EARNINGS, LABELS, UPLIFT, paid
from tests.laws.markets import Market, instructions

BALANCING = (1205, 1215, 1225, 1375, 2215, 2375)


@pytest.fixture(scope="module", params=seeds(2))
def calm(request, tmp_path_factory):
    """A day on which no ramp binds, and real time is as it was foreseen."""
    market = Market(request.param, ramps=False)
    if request.param % 3 == 0:
        market.with_reserves()
    return market, *market.run(tmp_path_factory.mktemp("calm"), days=1)


@pytest.fixture(scope="module", params=seeds(3))
def eventful(request, tmp_path_factory):
    market = Market(request.param).with_reserves().with_surprises().with_control_room()
    market.with_mishaps()
    return market, market.run(tmp_path_factory.mktemp("eventful"))


def test_no_balancing_money_moves_when_real_time_is_as_foreseen(calm):
    market, day = calm
    moved = {line: sum(map(abs, paid([day], [line]).values())) for line in BALANCING}
    turnover = sum(map(abs, paid([day], [1200]).values()))
    # With losses, each market ends its own iteration a hair from the optimum.
    allowed = turnover * 1e-4 if market.settings["losses"] else 1
    assert moved == pytest.approx(dict.fromkeys(moved, 0), abs=allowed)
    assert day["reserve_credits"]["balancing_credit"].abs().sum() <= allowed


def test_a_unit_inside_a_step_of_its_offer_is_paid_that_step(calm):
    """Law 5: with losses, that holds only if the prices are those of the published flows."""
    market, day = calm
    if market.settings["fast_start_pricing"] or "reserve_curves" in market.tables:
        pytest.skip("Its prices hold more than offers.")
    schedules = day["schedules"].filter("online", pl.col("exclusion").is_null())
    priced = schedules.join(
        day["lmps"],
        left_on=["market", "start_utc", "bus"],
        right_on=["market", "start_utc", "pnode"],
    )
    misses = []
    for unit in market.units:
        below_mw = unit.min_mw
        for top_mw, price in unit.offer:
            inside = pl.col("mw").cast(float).is_between(below_mw + 0.05, top_mw - 0.05)
            misses += list(priced.filter(inside, unit=unit.name)["lmp"].cast(float) - price)
            below_mw = max(top_mw, unit.min_mw)
    assert len(misses) > 200 and max(map(abs, misses)) < 0.05


def test_followers_cover_their_cost_whatever_happens_to_others(eventful):
    market, days = eventful
    earned = paid(days, EARNINGS)
    profits = {
        unit.name: earned[unit.name] - unit.cost(instructions(days, unit.name))
        for unit in market.units
        if unit.name not in market.at_fault
    }
    assert {name: profit for name, profit in profits.items() if profit < -5} == {}
    assert [day["line_items"]["amount"].sum() for day in days] == [0, 0]


def test_ignoring_instructions_never_raises_uplift(eventful, tmp_path):
    market, day = copy.deepcopy(eventful[0]), eventful[1][0]
    market.settings["meters"] = "submitted"
    dispatched = market.dispatched[0]

    def uplift(folder, conduct):
        market.tables["meters"] = [
            {key: row[key] for key in ("start", "account", "pnode")}
            | {"kind": "load", "mwh": round(row["mw"] / 12, 6)}
            for row in market.tables["rt_load"]
        ]
        for unit in market.units:
            meter = {"account": unit.name, "kind": "generation", "pnode": unit.bus}
            for i, mw in enumerate(conduct(instructions([day], unit.name))):
                mwh = round((mw or 0) / 12, 6)
                market.add("meters", {"start": LABELS[i], **meter, "unit": unit.name, "mwh": mwh})
        case = market.write(tmp_path / folder)
        return paid([twosettle.settle(case, DAYS[0].date, dispatched)], UPLIFT)

    def astray(path):
        first, share = market.draw.randint(0, 250), market.draw.choice([0, 0.5, 0.93, 1.07, 1.6])
        spell = range(first, first + market.draw.choice([3, 30, 200]))
        return [mw and mw * share if i in spell else mw for i, mw in enumerate(path)]

    following, deviating = uplift("following", list), uplift("deviating", astray)
    gains = {name: amount - following[name] for name, amount in deviating.items()}
    assert {name: gain for name, gain in gains.items() if gain > 1} == {}


def test_names_row_order_and_the_reference_bus_change_no_bill(eventful, tmp_path):
    market, plain = copy.deepcopy(eventful[0]), eventful[1][0]
    new_name = market.disguised()
    # With losses, the reference takes the marginal loss, whose flow congestion then prices.
    if not market.settings["losses"]:
        market.settings["reference"] = new_name["D"]
    [disguised] = market.run(tmp_path, days=1)

    def net(day):
        return paid([day], set(day["line_items"]["line_item"]))

    expected = {new_name.get(account, account): amount for account, amount in net(plain).items()}
    allowed = sum(map(abs, expected.values())) * 1e-3 if market.settings["losses"] else 1
    assert dict(net(disguised)) == pytest.approx(expected, abs=allowed)
