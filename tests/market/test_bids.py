"""Bids, transactions, demand response and the timeline, with answers worked by hand."""

import pytest

from tests.market.markets import TWO_BUSES, at, demand, load, units
from tests.support.cases import series

FLEET = units("G1,A,0,100,20", "G2,A,0,100,50")
# $20 at A and $50 at B, joined by a 60 MW line.
CONGESTED = {
    "buses": TWO_BUSES,
    "branches": "branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,60",
    **units("GA,A,0,200,20", "GB,B,0,200,50"),
}
TRANSACTION = "transaction,account,kind,source,sink,mw,price,pays_congestion,emergency,seller"
RESPONSE = "resource,account,pnode,mw,price,kind,shutdown_cost,self_scheduled_mw"


def test_price_sensitive_demand_can_set_the_price(market):
    bids = demand(60, "A", "FLEX,demand,A,30,45,", "FLEX,demand,A,30,35,", "FLEX,demand,A,30,15,")
    cleared = market(**FLEET, bids=bids).clear()
    assert (cleared.lmp()[0], cleared.first("awards", "account", "mw")["FLEX"]) == (35, 40)
    assert cleared.first("marginal_resources", "resource", "offer_price") == {"FLEX": 35}
    assert cleared.cost == 24 * (100 * 20 - 30 * 45 - 10 * 35)


def test_an_inc_displaces_a_dearer_unit_and_a_dec_lifts_the_price(market):
    with_inc = market(**FLEET, bids=demand(120, "A", "T,inc,A,50,30,")).clear()
    assert (with_inc.lmp()[0], with_inc.first("awards", "account", "mw")["T"]) == (30, 20)
    with_dec = market(**FLEET, bids=demand(80, "A", "T,dec,A,50,60,")).clear()
    assert (with_dec.lmp()[0], with_dec.dispatch()["G2"]) == (50, 30)


def test_an_up_to_congestion_bid_fills_the_line_and_sets_the_spread(market):
    cleared = market(**CONGESTED, bids=demand(45, "B", "T,utc,B,40,12,A")).clear()
    assert cleared.lmps() == {"A": 20, "B": 32}
    assert cleared.first("awards", "source", "mw", kind="utc") == {"A": 15}


def test_a_bid_at_a_hub_spreads_over_its_buses(market):
    hub = "aggregate,kind,zone,bus,weight\nHUB,fixed,West,A,0.25\nHUB,fixed,West,B,0.75"
    bids = demand(100, "B", "T,dec,HUB,40,43,", "U,dec,HUB,40,42,")
    cleared = market(**CONGESTED, aggregates=hub, bids=bids).clear()
    assert cleared.lmps()["HUB"] == 0.25 * 20 + 0.75 * 50
    assert cleared.first("awards", "account", "mw", kind="dec") == {"T": 40}
    assert cleared.dispatch() == {"GA": 70, "GB": 70}


def test_fixed_and_dispatchable_imports_exports_and_wheels(market):
    rows = [
        "FIXED_IN,T,import,B,B,10,,,,",
        "CHEAP_IN,T,import,B,A,15,45,,,",
        "DEAR_IN,T,import,B,B,15,55,,,",
        "OUT,T,export,B,A,25,21,,,",
        "LOW_OUT,T,export,A,B,25,49,,,",
        "WHEEL,T,wheel,A,B,5,31,,,",
        "NARROW,T,wheel,A,B,5,29,,,",
        "DEAL,BUYER,bilateral,A,B,70.12345,,,,SELLER",
    ]
    tables = {
        "bids": demand(100, "B"),
        "rt_load": load(100, "B"),
        "transactions": series(TRANSACTION, rows),
    }
    expected = {
        "FIXED_IN": 10,
        "CHEAP_IN": 15,
        "DEAR_IN": 0,
        "OUT": 25,
        "LOW_OUT": 0,
        "WHEEL": 5,
        "NARROW": 0,
        "DEAL": 70.12345,
    }
    run = market(**CONGESTED, **tables)
    for stage in (run.clear, lambda: run.price(1)):
        assert stage().first("transaction_schedules", "transaction", "mw") == expected
        assert run.dispatch() == {"GA": 60 + 25 - 5, "GB": 100 + 5 - 60 - 25}


def test_a_real_time_row_replaces_the_day_ahead_one(market):
    rows = f"""
        start,transaction,account,kind,source,sink,mw,market
        {at(0)},IN,T,import,A,A,10,da
        {at(0)},IN,T,import,A,A,4,rt
    """
    run = market(**FLEET, bids=demand(50), rt_load=load(50), transactions=rows)
    assert (run.clear().mw("G1")[0], run.price(13).mw("G1")[-2:]) == (40, [46, 50])


def test_a_transaction_that_will_not_pay_congestion_is_curtailed_just_enough(market):
    def wheeled(pays):
        rows = series(TRANSACTION, [f"W,T,wheel,A,B,40,,{pays},,"])
        run = market(
            **CONGESTED, bids=demand(0, "B"), rt_load=load([10, 35, 90], "B"), transactions=rows
        )
        return run.clear().price(3).column("transaction_schedules", "mw"), run.lmp("B")

    assert wheeled("true") == ([40, 40, 40], [20, 50, 50])
    assert wheeled("false") == ([40, 25, 0], [20, 20, 50])


@pytest.mark.parametrize(("shutdown_cost", "mw"), [(399, 20), (401, 0)])
def test_demand_response_clears_when_it_covers_its_shutdown_cost(market, shutdown_cost, mw):
    # 20 MW saves $10/MWh: $400 over two hours.
    offers = series(RESPONSE, lambda hour: [f"DR,CSP,A,20,40,,{shutdown_cost},"] * (hour < 2))
    cleared = market(**FLEET, bids=demand(150), demand_response=offers).clear()
    assert cleared.column("response_schedules", "mw") == [mw, mw]


def test_real_time_reductions_set_the_price_and_emergency_ones_come_last(market):
    rows = [
        "ECON,C,A,10,60,economic,,",
        "PRD,C,A,10,70,price_responsive,,",
        "EMER,C,A,10,65,emergency,,",
    ]
    run = market(
        **FLEET,
        bids=demand(50),
        rt_load=load([205, 215, 225, 235]),
        demand_response=series(RESPONSE, rows),
        transactions=series(TRANSACTION, ["HELP,T,import,A,A,50,900,,true,"]),
    )
    assert run.clear().column("response_schedules", "resource") == ["ECON"] * 24
    assert run.price(4).lmp() == [60, 70, 70, 900]
    assert run.column("response_schedules", "mw", resource="EMER") == [0, 0, 5, 10]
    assert run.column("transaction_schedules", "mw") == [0, 0, 0, 5]


def test_a_resource_that_is_not_dispatched_may_self_schedule(market):
    offers = series(RESPONSE, ["DR,C,A,10,45,,,4"])
    run = (
        market(**FLEET, bids=demand(50), rt_load=load([50, 150]), demand_response=offers)
        .clear()
        .price(2)
    )
    assert run.column("response_schedules", "mw") == [4, 10]
    assert run.column("response_schedules", "self_scheduled") == [True, False]


def test_what_comes_after_the_close_is_rejected_and_listed(market):
    bids = series(
        "account,kind,pnode,mw,submitted",
        lambda hour: [
            "LSE,demand,A,50,2024-07-09T11:00",
            *["LATE,demand,A,99,2024-07-09T11:01"] * (hour == 0),
        ],
    )
    offers = f"""
        unit,mw,price,start,submitted
        G1,100,20,,
        G2,100,50,,
        G2,100,1,{at(0)},2024-07-09T12:00
    """
    cleared = market(**FLEET | {"offers": offers}, bids=bids).clear()
    assert (cleared.lmp()[0], cleared.dispatch()) == (20, {"G1": 50, "G2": 0})
    listed = cleared.last["rejected_bids"].select("account", "source_file", "source_row")
    assert listed.rows() == [("LATE", "bids.csv", 3), ("G2", "offers.csv", 4)]
    assert "after the close at 2024-07-09T11:00-04:00" in cleared.warned["rejected_bids"]


def test_only_a_unit_without_an_award_may_rebid_and_only_in_the_period(market):
    rebids = "\n".join(
        [
            "unit,mw,price,start,submitted",
            f"G1,100,99,{at(0)},2024-07-09T14:00",
            f"G2,100,35,{at(0)},2024-07-09T14:00",
            f"G2,100,36,{at(1)},2024-07-09T14:16",
        ]
    )
    run = market(**FLEET, bids=demand(50), rt_load=load(150), rebids=rebids).clear().commit()
    assert run.column("rejected_bids", "source_row") == [2, 4]
    assert run.price(13).lmp()[-2:] == [35, 50]
