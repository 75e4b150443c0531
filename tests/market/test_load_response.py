"""Curves of several blocks, and pre-emergency load response."""

from tests.market.markets import TWO_BUSES, demand, load, units
from tests.support.cases import series

HEADER = "resource,block,account,pnode,mw,price,kind,shutdown_cost,self_scheduled_mw"


def curve(kind="economic", shutdown_cost=0, own_mw=""):
    """10 MW at $40, then 20 MW at $60. The dearer comes first in the file."""
    blocks = (("a", 20, 60, ""), ("b", 10, 40, own_mw))
    rows = [
        f"R,{b},CSP,A,{mw},{price},{kind},{shutdown_cost},{own}" for b, mw, price, own in blocks
    ]
    return series(HEADER, rows)


FLEET = units("G,A,0,100,20", "PEAK,A,0,100,90")


def reduction(run):
    return run.column("response_schedules", "mw")


def test_a_curve_fills_from_its_cheapest_block_and_real_time_delivers_the_award(market):
    tables = {"bids": demand([115, 105, 140]), "rt_load": load([90, 125, 140])}
    run = market(**FLEET, **tables, demand_response=curve()).clear()
    assert (reduction(run)[:3], run.lmp()[:3]) == ([15, 5, 30], [60, 40, 90])
    assert (reduction(run.price(3)), run.lmp()) == ([15, 25, 30], [20, 60, 90])


def test_price_responsive_demand_follows_its_curve(market):
    tables = {"bids": demand(100), "rt_load": load([90, 105, 125])}
    run = market(**FLEET, **tables, demand_response=curve("price_responsive")).clear().price(3)
    assert (reduction(run), run.lmp()) == ([0, 5, 25], [20, 40, 60])


def test_a_curve_bears_one_shutdown_cost(market):
    # Against $90, an hour of the whole curve saves 10 x 50 + 20 x 30 = $1,100.
    for shutdown_cost, mw in ((1050, 30), (1150, 0)):
        tables = FLEET | {"demand_response": curve(shutdown_cost=shutdown_cost)}
        assert reduction(market(**tables, bids=demand([150, 90])).clear())[0] == mw
        assert reduction(market(**tables, bids=demand(90), rt_load=load(150)).clear().price(1)) == [
            mw
        ]


def test_a_curve_that_is_not_dispatched_makes_its_own_reduction(market):
    tables = {"bids": demand(90), "rt_load": load([90, 120]), "demand_response": curve(own_mw=4)}
    run = market(**FLEET, **tables).clear().price(2)
    assert reduction(run) == [4, 20]
    assert run.column("response_schedules", "self_scheduled") == [True, False]


def test_a_curve_holds_reserve_once_over_all_its_blocks(market):
    run = market(
        **units("G,A,0,100,20"),
        bids=demand(112),
        demand_response=curve(),
        reserve_offers="resource,product,mw,price\nR,synchronized,50,0",
        reserve_curves="product,zone,mw,price\nsynchronized,RTO,100,850",
    ).clear()
    assert sum(run.first("reserve_awards", "resource", "mw").values()) == 130 - 112


def test_pre_emergency_response_comes_after_offers_and_before_emergency_supply(market):
    rows = ["EARLY,,CSP,A,10,1500,pre_emergency,,", "LATE,,CSP,A,10,1000,emergency,,"]
    run = market(
        **units("G,A,0,100,20", "PEAK,A,0,10,1900"),
        bids=demand(115),
        rt_load=load([105, 115, 125]),
        demand_response=series(HEADER, rows),
    ).clear()
    assert not reduction(run)
    run.price(3)
    assert run.column("response_schedules", "mw", resource="EARLY") == [0, 5, 10]
    assert run.column("response_schedules", "mw", resource="LATE") == [0, 0, 5]


def test_pre_emergency_response_sets_the_price(market):
    tables = {"bids": demand(100), "rt_load": load(105), "demand_response": curve("pre_emergency")}
    assert market(**units("G,A,0,100,20"), **tables).clear().price(1).lmp() == [40]


def test_pre_emergency_response_averts_an_overload(market):
    run = market(
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,100",
        **units("G,A,0,500,20"),
        bids=demand(90, "B"),
        rt_load=load(105, "B"),
        demand_response=series(HEADER, ["R,,CSP,B,10,1100,pre_emergency,,"]),
    )
    assert (reduction(run.clear().price(1)), run.lmps()) == ([5], {"A": 20, "B": 1100})
    assert not run.warned


def test_pre_emergency_response_averts_a_shortage_that_would_cost_more(market):
    # A MW of G that is taken from reserve costs 20 + 850.
    for price, mw, lmp in ((500, 5, 500), (1100, 0, 870)):
        run = market(
            **units("G,A,0,100,20"),
            bids=demand(80),
            rt_load=load(95),
            reserve_curves="product,zone,mw,price\nsynchronized,RTO,10,850",
            demand_response=series(HEADER, [f"R,,CSP,A,10,{price},pre_emergency,,"]),
        )
        assert (reduction(run.clear().price(1)), run.lmp()) == ([mw], [lmp])
