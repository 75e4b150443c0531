"""Transmission limits, topology and losses, with answers worked by hand.

In the triangle, two thirds of a transfer takes the direct line and one third the long way.
"""

import random

import numpy as np
import pytest
from pytest import approx

from tests.market.markets import THREE_BUSES, TWO_BUSES, at, demand, load, units
from tests.support.cases import day_inputs, series
from twosettle.network.grid import read_grid
from twosettle.network.limits import Limits
from twosettle.network.topology import Topology

HEADER = "branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw,tap,shift_deg"
ENDS = units("GA,A,0,500,10", "GC,C,0,500,40")
PAIR = units("GA,A,0,500,10", "GB,B,0,500,40")


def triangle(market, direct, settings=None, **tables):
    branches = f"{HEADER}\nAB,A,B,0.1,,,,\nBC,B,C,0.1,,,,\nAC,A,C,0.1,{direct}"
    tables = {"bids": demand(300, "C"), "rt_load": load(300, "C"), **ENDS} | tables
    return market(settings, buses=THREE_BUSES, branches=branches, **tables)


def parallel(market, settings, **tables):
    branches = HEADER + "".join(f"\nL{n},A,B,0.1,100,120,," for n in (1, 2, 3))
    return market(
        settings, buses=TWO_BUSES, branches=branches, **PAIR, bids=demand(400, "B"), **tables
    )


def test_a_thermal_limit(market):
    cleared = triangle(market, "100,,,").clear()
    assert (cleared.dispatch()["GA"], cleared.lmps()) == (150, {"A": 10, "B": 25, "C": 40})
    assert cleared.first("binding_constraints", "constraint_name", "shadow_price") == {
        "AC forward": 45
    }


def test_the_reference_moves_the_parts_but_not_the_total(market):
    at_bus = triangle(market, "100,,,", {"reference": "B"}).clear()
    assert at_bus.lmps(part="congestion") == {"A": -15, "B": 0, "C": 15}
    weighted = triangle(market, "100,,,", bids=demand(240, "C", "FLEX,demand,B,60,99,")).clear()
    assert weighted.lmps(part="energy")["A"] == 0.8 * 40 + 0.2 * 25


def test_a_tap_scales_the_reactance(market):
    # With a tap of 2 both paths have 0.2 per unit, and each takes half.
    assert triangle(market, "100,,2,").clear().dispatch()["GA"] == 200


def test_a_phase_shifter_pushes_flow_round_the_loop(market):
    # 0.03 rad over the loop's 0.3 per unit circulates 10 MW against the direct line.
    cleared = triangle(market, f"100,,,{np.degrees(0.03)}").clear()
    assert cleared.dispatch()["GA"] == 165


def test_an_interface_limits_a_sum_of_lines(market):
    interfaces = "interface,branch,limit_mw,weight\nEAST,AC,120,1\nEAST,BC,120,1"
    cleared = triangle(market, ",,,", interfaces=interfaces).clear()
    assert (cleared.dispatch()["GA"], cleared.lmps()) == (120, {"A": 10, "B": 10, "C": 40})


def test_contingencies_use_the_emergency_rating(market):
    assert parallel(market, {}).clear().dispatch()["GA"] == 300
    secured = parallel(market, {"contingencies": "all"}).clear()
    assert secured.dispatch()["GA"] == 240
    assert set(secured.column("binding_constraints", "kind")) == {"contingency"}


def test_a_listed_contingency_of_several_branches(market):
    listed = "contingency,branch\nTOWER,L1\nTOWER,L2\nALL,L1\nALL,L2\nALL,L3"
    cleared = parallel(market, {"contingencies": "listed"}, contingencies=listed).clear()
    assert cleared.first("binding_constraints", "constraint_name", "flow_mw") == {
        "L3 forward for loss of TOWER": 120
    }
    assert "ALL would split the network" in cleared.warned["contingency_islands"]


def test_a_branch_outage_changes_the_topology_within_the_day(market):
    outages = f"""
        kind,equipment,start,end,market
        branch,AB,{at(1)},{at(2)},da
        branch,AC,{at(0, 5)},{at(0, 10)},rt
    """
    run = triangle(market, "100,,,", outages=outages)
    assert run.clear().mw("GA")[:3] == [150, 100, 150]
    assert run.price(13).mw("GA") == [150, 300, *[150] * 10, 100]


def test_a_violated_limit_costs_its_penalty_once_however_many_contingencies_share_it(market):
    buses = "bus,zone\nA,Z\nB,Z\nC,Z"
    branches = f"{HEADER}\nAB1,A,B,0.1,,,,\nAB2,A,B,0.1,,,,\nBC,B,C,0.1,100,,,"
    tables = {"buses": buses, "branches": branches, "bids": demand(130, "C")}
    cleared = market({"contingencies": "all"}, **units("GA,A,0,500,10"), **tables).clear()
    assert cleared.lmps() == {"A": 10, "B": 10, "C": 2010}
    assert cleared.first("binding_constraints", "kind", "violation_mw")["thermal"] == 30
    assert "30.000 MW" in cleared.warned["limit_violated"]


def test_each_island_has_its_own_balance_and_reference(market):
    bids = demand(70, "A", "LSE,demand,B,520,,")
    cleared = market(buses=TWO_BUSES, **PAIR, bids=bids).clear()
    assert cleared.dispatch() == {"GA": 70, "GB": 500}
    assert cleared.lmps(part="energy") == {"A": 10, "B": 3700}
    assert cleared.first("shortfalls", "bus", "mw") == {"B": 20}


def test_a_dead_bus_takes_the_price_of_the_nearest_live_one(market):
    buses = "bus,zone\nA,Z\nB,Z\nDEAD,Z\nLOST,Z"
    branches = f"{HEADER}\nAB,A,B,0.1,50,,,\nFAR,A,DEAD,0.3,,,,\nNEAR,B,DEAD,0.2,,,,"
    outages = f"kind,equipment,start\nbranch,FAR,{at(0)}\nbranch,NEAR,{at(0)}"
    bids = demand(100, "B", "T,dec,DEAD,5,45,", "STRANDED,demand,DEAD,7,,")
    cleared = market(buses=buses, branches=branches, outages=outages, **PAIR, bids=bids).clear()
    assert cleared.lmps() == {"A": 10, "B": 40, "DEAD": 40, "LOST": 40}
    assert cleared.first("shortfalls", "bus", "mw") == {"DEAD": 7}
    assert cleared.dispatch() == {"GA": 50, "GB": 55}


def test_a_wheel_to_a_dead_bus_is_cut_even_when_its_source_is_short(market):
    # The wheel would bring 20 MW into a market 50 MW short, but it has nowhere to take them.
    run = market(
        buses="bus,zone\nA,Z\nB,Z\nDEAD,Z",
        branches=f"{HEADER}\nAB,A,B,0.1,,,,\nSPUR,B,DEAD,0.1,,,,",
        outages=f"kind,equipment,start\nbranch,SPUR,{at(0)}",
        transactions=series("transaction,account,kind,source,sink,mw", ["W,T,wheel,A,DEAD,20"]),
        bids=demand(150, "B"),
        rt_load=load(150, "B"),
        **units("GA,A,0,100,10"),
    )
    for stage in (run.clear, lambda: run.price(1)):
        assert stage().first("transaction_schedules", "transaction", "mw") == {"W": 0}
        assert run.first("shortfalls", "bus", "mw") == {"B": 50}


LOSSY = {"buses": TWO_BUSES, "branches": "branch,from_bus,to_bus,x_pu,r_pu\nAB,A,B,0.1,0.02"}


def test_losses_on_one_line(market):
    # The mid-line flow f = 100 + 0.0002 f^2 / 2 is 101.0205; the loss is 2.041 MW, and a MW
    # from A delivers 1 - 0.0004 f of itself.
    cleared = market(
        {"losses": True}, **LOSSY, **units("GA,A,0,500,30"), bids=demand(100, "B")
    ).clear()
    assert cleared.dispatch()["GA"] == 102.041
    assert cleared.lmps() == approx({"A": 30, "B": 30 / (1 - 0.0004 * 101.0205)}, abs=1e-3)
    assert set(cleared.lmps(part="congestion").values()) == {0}


def test_demand_at_an_aggregate_that_spans_a_short_island_is_cut_by_the_shortfall(market):
    # Half of the 200 MW is at B. A sends 50, of which 0.0002 x 49.75^2 = 0.495 is lost.
    cleared = market(
        {"losses": True},
        buses="bus,zone\nA,Z\nB,Z\nC,Z",
        branches=f"{LOSSY['branches']}\nBC,B,C,0.1,0",
        outages=f"kind,equipment,start\nbranch,BC,{at(0)}",
        aggregates="aggregate,kind,zone,bus,weight\nHUB,fixed,Z,B,0.5\nHUB,fixed,Z,C,0.5",
        bids=demand(200, "HUB"),
        **units("GA,A,0,50,10", "GC,C,0,500,40"),
    ).clear()
    assert cleared.first("shortfalls", "bus", "mw") == {"B": 50.495}
    assert cleared.first("awards", "pnode", "mw", kind="demand") == {"HUB": 149.505}


def test_loss_factors_that_flip_the_dispatch_settle_and_end_balanced(market):
    # Serving B from A costs 4% more at the margin, and nothing more when A sends nothing.
    fleet = units("GA,A,0,500,1000", "GB,B,0,500,1020")
    run = market({"losses": True}, **LOSSY, **fleet, bids=demand(100, "B"), rt_load=load(100, "B"))
    for stage in (run.clear, lambda: run.price(3)):
        sent_mw, local_mw = stage().dispatch().values()
        loss_mw = run.column("balances", "loss_mw")[0]
        assert loss_mw == approx(0.0002 * (sent_mw - loss_mw / 2) ** 2, abs=1e-3)
        assert sent_mw + local_mw == approx(100 + loss_mw, abs=2e-3)
        assert run.lmps() == approx({"A": 1000, "B": 1020}, abs=3)


@pytest.mark.parametrize("seed", range(10))
def test_screening_finds_every_overload_that_refactorising_finds(tmp_path, seed):
    draw = random.Random(seed)
    ends = [(n, draw.randrange(n)) for n in range(1, 25)] + [
        draw.sample(range(25), 2) for _ in range(20)
    ]
    rows = [
        f"L{i:02},{a},{b},{draw.uniform(0.01, 0.4):.3f},{draw.randint(20, 150)},,,"
        f"{draw.choice([0, 0, 0, 3])}"
        for i, (a, b) in enumerate(ends)
    ]
    pairs = "".join(f"\nX{n},L{i:02}" for n in range(6) for i in draw.sample(range(len(ends)), 2))
    buses = "bus,zone" + "".join(f"\n{n},Z" for n in range(25))
    grid = read_grid(
        day_inputs(
            tmp_path,
            buses=buses,
            branches="\n".join([HEADER, *rows]),
            contingencies="contingency,branch" + pairs,
        )
    )
    injection_mw = np.array([draw.uniform(-60, 60) for _ in range(25)])
    supply = np.ones(25, dtype=bool)
    expected = {}
    for case in grid.contingencies:
        after = Topology(grid, frozenset(case.branches), 0, supply)
        if after.island_count == 1:
            for branch, mw in enumerate(after.flow_mw(injection_mw)):
                excess_mw, key = abs(mw) - grid.limit_mw[branch], (branch, int(np.sign(mw)))
                if excess_mw > max(expected.get(key, 0), 1e-4):
                    expected[key] = excess_mw
    intact = Topology(grid, frozenset(), 0, supply)
    found = Limits(intact).exceeded(intact.flow_mw(injection_mw))
    assert expected
    assert {(x.facility, x.sign): mw for x, mw in found if x.kind == "contingency"} == approx(
        expected
    )


def test_losses_that_no_unit_can_serve_are_reported_not_refused(market):
    # The shifter drives 1,000 MW/rad x 0.1745 rad / 2 = 87.27 MW round two lines of 0.01 pu.
    cleared = market(
        {"losses": True},
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,r_pu,shift_deg\nP,A,B,0.1,0.01,10\nQ,A,B,0.1,0.01,",
        **units("G,A,0,100,20,unavailable", columns="status"),
        bids=demand(0),
    ).clear()
    assert sum(cleared.first("shortfalls", "bus", "mw").values()) == approx(1.523, abs=2e-3)
    assert "unserved_load" in cleared.warned
