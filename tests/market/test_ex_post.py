"""The LPA preprocessor and the incremental program, with answers worked by hand."""

import pytest

from tests.market.markets import THREE_BUSES, demand, load, stepping, units
from tests.support.cases import series
from twosettle.errors import InputError

EX_POST = {"rt_pricing": "ex_post"}


def dispatched(*intervals):
    """Each interval is a list of `unit,desired_mw,actual_mw`."""
    rows = stepping(list(intervals))
    return series(
        "unit,desired_mw,actual_mw,online", lambda i: [f"{row},true" for row in rows(i)], minutes=5
    )


def test_eligibility_and_real_time_offers(market):
    fleet = units("A,A,0,100,0,sloped", "B,A,0,100,0", columns="curve")
    fleet["offers"] = "unit,mw,price\nA,0,20\nA,100,30\nB,100,50"
    dispatch = dispatched(
        ["A,80,70", "B,50,60"],
        ["A,80,85", "B,50,55.1"],
        ["A,80,75", "B,50,55"],
        ["A,80,80", "B,0,0"],
    )
    run = market(EX_POST, **fleet, dispatch=dispatch, rt_load=load(130)).price(4)
    # A's curve at actual, then at desired; B at exactly 110%; B at its minimum cannot move down.
    assert run.lmp() == [27, 28, 50, 28]
    assert run.column("schedules", "exclusion", unit="B") == ["not_following"] * 2 + [None] * 2


def test_the_dearest_unit_sets_the_price_even_at_its_maximum(market):
    fleet = units("A,A,0,100,20", "B,A,0,50,50")
    run = market(EX_POST, **fleet, dispatch=dispatched(["A,100,100", "B,50,50"]), rt_load=load(150))
    assert run.price(1).lmp() == [50]


def test_with_no_eligible_unit_the_pricing_run_stands_and_is_flagged(market):
    run = market(
        EX_POST, **units("A,A,0,100,20"), dispatch=dispatched(["A,50,70"]), rt_load=load(70)
    )
    assert run.price(1).lmp() == [20]
    assert "no_eligible_unit" in run.warned


def triangle(market, settings=None, **tables):
    return market(
        EX_POST | (settings or {}),
        buses=THREE_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,\nBC,B,C,0.1,\nAC,A,C,0.1,500",
        **units("GA,A,0,500,10", "GC,C,0,500,40"),
        rt_load=load(300, "C"),
        **tables,
    )


@pytest.mark.parametrize(
    ("constraint", "at_b", "shadow_price"),
    [
        ("AC,", 25, 45),  # two thirds of a MW from A, and one third from B, take the line
        ("AC,AB", 40, 30),  # without AB, all of A's takes it and none of B's
        ("EAST,", 10, 30),  # all of both cross the interface
    ],
)
def test_a_binding_constraint_separates_prices(market, constraint, at_b, shadow_price):
    run = triangle(
        market,
        {"contingencies": "all"},
        interfaces="interface,branch,limit_mw\nEAST,AC,900\nEAST,BC,900",
        dispatch=dispatched(["GA,150,149", "GC,150,151"]),
        dispatch_constraints=series("facility,contingency", [constraint]),
    ).price(1)
    assert run.lmps() == {"A": 10, "B": at_b, "C": 40}
    assert run.column("binding_constraints", "shadow_price") == [shadow_price]


def test_the_dispatch_runs_own_constraints_feed_the_lpa(market):
    interfaces = "interface,branch,limit_mw\nEAST,AC,120\nEAST,BC,120"
    run = triangle(market, interfaces=interfaces, bids=demand(300, "C")).clear().price(1)
    assert run.lmps() == {"A": 10, "B": 10, "C": 40}


def test_a_supplied_constraint_must_be_monitored(market):
    tables = {
        "dispatch": dispatched(["GA,150,150", "GC,150,150"]),
        "dispatch_constraints": series("facility", ["AB"]),
    }
    with pytest.raises(InputError, match=r"dispatch_constraints.csv, row 2.*AB is not a limit"):
        triangle(market, **tables).price(1)


@pytest.mark.parametrize(
    ("actual_mw", "lmp", "exclusion"),
    [("", 33, None), ("22", 33, None), ("22.1", 20, "not_following"), ("0", 20, None)],
)
def test_a_dispatchable_import_is_screened_like_a_unit(market, actual_mw, lmp, exclusion):
    """It is scheduled at 20 MW. At 0 MW it is eligible, but has nothing to give back."""
    header = "transaction,account,kind,source,sink,mw,price,actual_mw"
    imports = series(header, [f"IN,T,import,A,A,40,33,{actual_mw}"])
    run = market(EX_POST, **units("G,A,0,100,20"), rt_load=load(120), transactions=imports)
    assert run.price(1).lmp() == [lmp]
    assert run.column("transaction_schedules", "exclusion") == [exclusion]
