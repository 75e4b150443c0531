"""Examples with published answers."""

from pytest import approx

from tests.market.markets import FIVE_BUS, demand, load, units
from tests.support.cases import series


def five_bus_demand(at_d):
    return demand(300, "B", "LSE,demand,C,300,,", f"LSE,demand,D,{at_d},,")


def test_five_bus_system_of_li_and_bo_2010(market):
    cleared = market(**FIVE_BUS, bids=five_bus_demand(400)).clear()
    expected = {"A": 16.98, "B": 26.38, "C": 30, "D": 39.94, "E": 10}
    assert cleared.lmps() == approx(expected, abs=0.005)
    assert cleared.dispatch() == approx(
        {"Alta": 40, "ParkCity": 170, "Solitude": 323.49, "Sundance": 0, "Brighton": 466.51},
        abs=0.01,
    )
    assert cleared.first("binding_constraints", "constraint_name", "flow_mw") == {"DE reverse": 240}
    assert set(cleared.first("marginal_resources", "resource", "mw")) == {"Solitude", "Brighton"}


def test_five_bus_system_with_the_losses_of_li_and_bo_2007(market):
    fleet = units(
        "Alta,A,0,110,14",
        "ParkCity,A,0,100,15",
        "Solitude,C,0,520,30",
        "Sundance,D,0,200,35",
        "Brighton,E,0,600,10",
    )
    settings = {"losses": True, "reference": "D"}
    cleared = market(settings, **FIVE_BUS | fleet, bids=five_bus_demand(300)).clear()
    assert cleared.lmps() == approx(
        {"A": 15.86, "B": 24.30, "C": 27.32, "D": 35, "E": 10}, abs=0.01
    )
    assert set(cleared.lmps(part="energy").values()) == {35}


def test_pjm_minimum_outputs_keep_the_cheapest_unit_marginal(market):
    """PJM, "Real-Time LMP and Impacts on Uplift" (2017)."""
    cleared = market(
        **units(
            "A,A,100,300,60,2", "B,A,100,200,80,2", "C,A,200,400,100,2", columns="start_time_h"
        ),
        unit_hours=series(
            "unit,status", lambda h: ["B,self_committed", "C,self_committed"] * (h > 2)
        ),
        bids=demand([175, 275, 350, 550]),
    ).clear()
    assert set(cleared.lmp()) == {60}
    assert [list(cleared.dispatch(hour).values()) for hour in range(4)] == [
        [175, 0, 0],
        [275, 0, 0],
        [250, 100, 0],
        [250, 100, 200],
    ]


def test_only_an_online_fast_start_unit_is_relaxed(market):
    """After example 1 of Hua and Baldick (2017): 50 + 100 / 50, not the offline unit's 12."""
    tables = units("U1,A,10,50,50,100", "U2,A,50,50,10,100", columns="no_load_cost")
    tables |= {"bids": demand(35), "rt_load": load(35)}
    for relaxed, expected in ((True, 52), (False, 50)):
        cleared = market({"fast_start_pricing": relaxed}, **tables).clear()
        assert set(cleared.lmp()) == {expected}
        assert cleared.price(3).lmp() == [expected] * 3
        assert cleared.dispatch() == {"U1": 35, "U2": 0}
