"""The commitment search against brute force, and when the solver stops early or fails."""

import itertools
import random
from unittest import mock

import numpy as np
import pytest
from scipy import sparse

from tests.market.markets import THREE_BUSES, demand, units
from twosettle.day_ahead import search
from twosettle.errors import SolveError
from twosettle.market import reducible
from twosettle.market.curves import Curves
from twosettle.market.program import Program

HOURS = 5
COLUMNS = "no_load_cost,startup_cost,min_run_h,min_down_h,initial_h"


def obeys_minimum_times(pattern, min_run, min_down, initial):
    history = [initial > 0] * abs(initial) + list(pattern)
    runs = [(on, len(list(run))) for on, run in itertools.groupby(history)]
    # Only a run that began yesterday may be cut short by the outage that ends the pattern.
    judged = runs if pattern[-1] and len(runs) > 1 else runs[:-1]
    return all(length >= (min_run if on else min_down) for on, length in judged)


def cheapest_by_enumeration(fleet, loads):
    """Every pattern of every unit, dispatched in merit order, with a $500 unit of last resort."""
    patterns = [
        [
            p
            for p in itertools.product([False, True], repeat=HOURS)
            if obeys_minimum_times(p, *unit[5:])
        ]
        for unit in fleet
    ]
    best = np.inf
    for choice in itertools.product(*patterns):
        cost = 0
        for (*_, start_cost, _, _, initial), pattern in zip(fleet, choice, strict=True):
            cost += start_cost * sum(b > a for a, b in itertools.pairwise([initial > 0, *pattern]))
        for hour, mw in enumerate(loads):
            online = sorted(
                (u for u, p in zip(fleet, choice, strict=True) if p[hour]), key=lambda u: u[2]
            )
            mw -= sum(unit[0] for unit in online)
            cost += sum(unit[0] * unit[2] + unit[3] for unit in online) + 10_000 * max(-mw, 0)
            for low, high, price, *_ in online:
                cost, mw = cost + price * min(max(mw, 0), high - low), mw - (high - low)
            cost += 500 * max(mw, 0)
        best = min(best, cost)
    return best


@pytest.mark.parametrize("seed", range(8))
def test_the_commitment_is_the_cheapest_of_all(market, seed):
    draw = random.Random(seed).randint
    fleet = [
        (
            draw(10, 40),
            draw(50, 90),
            draw(10, 60),
            draw(0, 300),
            draw(0, 900),
            draw(1, 3),
            draw(1, 3),
            draw(1, 3) * (-1) ** draw(0, 1),
        )
        for _ in range(3)
    ]
    loads = [draw(40, 220) for _ in range(HOURS)]
    rows = [f"G{index},A,{','.join(map(str, unit))}" for index, unit in enumerate(fleet)]
    # An outage ends the day after five hours, so that enumeration stays small.
    outages = "kind,equipment,start\n" + "\n".join(f"unit,G{i},2024-07-10T05:00" for i in range(3))
    cleared = market(
        **units(*rows, "LAST,A,0,999,500", columns=COLUMNS),
        bids=demand([*loads, 0]),
        outages=outages,
    ).clear()
    assert cleared.cost == pytest.approx(cheapest_by_enumeration(fleet, loads), abs=0.01)


def test_a_time_limit_publishes_a_schedule_with_its_true_gap(market):
    # The relaxation runs U2 at 70% for $420 an hour. The only feasible schedule costs $1,850.
    fleet = units("U1,A,10,50,50,100", "U2,A,50,50,10,100", columns="no_load_cost")
    cleared = market({"time_limit_s": 1e-9}, **fleet, bids=demand(35)).clear()
    [(cost, bound, gap, hit_time_limit)] = cleared.last["clearings"].rows()
    assert hit_time_limit
    assert bound == 24 * 420
    assert cost >= 24 * 1850
    assert gap == pytest.approx(float((cost - bound) / cost))
    assert "time_limit_s" in cleared.warned["gap_not_reached"]


def test_a_failed_solve_carries_its_instance():
    program = Program("example")
    program.add_columns(0, np.ones(1), 1)
    program.add_rows(sparse.csr_array([[1.0]]), 2, np.inf)
    with pytest.raises(SolveError, match="Infeasible") as raised:
        program.solve()
    assert b"ROWS" in raised.value.instance_mps


def crowded_market(market, seed, settings):
    """Similar units, so that the relaxation is fractional; too many for the exact search."""
    draw = random.Random(seed)
    rows = [
        f"G{index:02},A,{size // 2},{size},{draw.uniform(18, 24):.2f},{size * 3},{size * 30},3,2,"
        f"{draw.choice([-4, 4])}"
        for index, size in enumerate([200] * 5 + [60] * 13)
    ]
    loads = [round(900 + 500 * np.sin(hour / 4) + draw.uniform(-60, 60)) for hour in range(24)]
    fleet = units(*rows, columns=COLUMNS)
    return market({"fast_start_pricing": False} | settings, **fleet, bids=demand(loads)).clear()


@pytest.mark.parametrize("rounded", [False, True], ids=["searched", "rounded"])
def test_branching_on_counts_brackets_the_optimum_that_highs_proves(market, monkeypatch, rounded):
    with monkeypatch.context() as plain:
        plain.setattr(search, "SMALL_PROBLEM", 1000)
        [(cost, bound, *_)] = crowded_market(market, 1, {"mip_gap": 1e-3}).last["clearings"].rows()
    branched = mock.Mock(wraps=search.Tree)
    monkeypatch.setattr(search, "Tree", branched)
    monkeypatch.setattr(search, "FEW_CHOICES", 0 if rounded else 8000)
    monkeypatch.setattr(reducible, "WORTHWHILE_COLUMNS", 0 if rounded else np.inf)
    found = crowded_market(market, 1, {"mip_gap": 1e-3})
    [(our_cost, our_bound, gap, _)] = found.last["clearings"].rows()
    assert branched.called
    assert gap <= 1e-3
    assert max(bound, our_bound) <= min(cost, our_cost)


def congested_twins(market, seed):
    """Pairs of identical units on a secured triangle, with reserve and one sloped pair."""
    draw = random.Random(seed)
    rows = []
    for pair, bus in enumerate("AABC"):
        size, price = draw.choice([80, 120, 200]), draw.uniform(15, 25) + 8 * pair
        terms = f"{bus},{size // 3},{size},{price:.2f},{size * 2},{size * 12},3,2"
        terms += f",{draw.choice([-4, 4])}"
        rows += [f"G{pair}{twin},{terms},1.5,{'sloped' * (pair == 1)}" for twin in "ab"]
    fleet = units(*rows, "LAST,C,0,999,300", columns=f"{COLUMNS},ramp_mw_per_min,curve")
    fleet["offers"] += "".join(f"\nG1{twin},10,14" for twin in "ab")
    loads = [round(330 + 150 * np.sin(hour / 2) + draw.uniform(-40, 40)) for hour in range(12)]
    branches = "branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,\nBC,B,C,0.1,\nAC,A,C,0.1,260"
    return market(
        {"mip_gap": 1e-3, "contingencies": "all"},
        **fleet,
        buses=THREE_BUSES,
        branches=branches,
        bids=demand(loads, "C"),
        reserve_curves="product,zone,mw,price\nsynchronized,RTO,30,850",
    )


@pytest.mark.parametrize("seed", range(2))
def test_merged_twins_on_a_congested_network_bracket_the_optimum(market, monkeypatch, seed):
    [(cost, bound, *_)] = congested_twins(market, seed).clear().last["clearings"].rows()
    monkeypatch.setattr(search, "SMALL_PROBLEM", 0)
    monkeypatch.setattr(reducible, "WORTHWHILE_COLUMNS", 0)
    first, second = (congested_twins(market, seed).clear().last for _ in range(2))
    [(our_cost, our_bound, gap, _)] = first["clearings"].rows()
    assert gap <= 1e-3
    assert max(bound, our_bound) <= min(cost, our_cost)
    assert all(first[name].equals(second[name]) for name in first.tables)


def test_the_gap_is_proven_where_steps_could_hide_more_than_it_of_a_slope(market):
    """At 50 MW on a slope from $0 to $100, an hour costs $1,250 and $10 of no-load."""
    fleet = units("G,A,0,100,100,sloped,10", columns="curve,no_load_cost")
    fleet["offers"] += "\nG,0,0"
    cleared = market({"mip_gap": 3e-3}, **fleet, bids=demand(50)).clear()
    [(cost, bound, gap, _)] = cleared.last["clearings"].rows()
    assert bound <= cost == 24 * 1260
    assert gap <= 3e-3


@pytest.mark.parametrize("seed", range(5))
def test_tangent_steps_never_cost_more_than_the_curve(seed):
    draw = np.random.default_rng(seed)
    mw, price = np.sort(draw.uniform(0, 100, (2, 1, 4)))
    curves = Curves(mw, price - 30, np.array([True]))
    low_mw, high_mw = np.array([10.0]), np.array([110.0])
    width_mw, step_price = curves.tangent_steps(low_mw, high_mw, 9)
    for at_mw in np.linspace(10, 110, 101):
        used_mw = np.clip(at_mw - 10 - (width_mw.cumsum() - width_mw), 0, width_mw)
        under = curves.area(np.array([at_mw])) - curves.area(low_mw) - (used_mw * step_price).sum()
        assert -1e-9 <= under.item() <= (1e-9 if at_mw in (10, 60, 110) else np.inf)
