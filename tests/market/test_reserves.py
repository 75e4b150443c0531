"""Reserves and shortage pricing, with answers worked by hand."""

from tests.market.markets import TWO_BUSES, at, demand, load, units
from tests.support.cases import DAY, series

# Ten minutes of ramp are 60 MW and 30 MW.
FLEET = units("G1,A,0,200,20,6", "G2,A,0,100,50,3", columns="ramp_mw_per_min")
CURVE = "product,zone,mw,price\nsynchronized,RTO,50,850\nsynchronized,RTO,20,300"
TWO_ZONES = {"buses": TWO_BUSES, "branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,0.1"}


def prices(run, zone="RTO", period=0):
    return run.first("reserve_prices", "product", "price", period, zone=zone)


def test_slack_then_opportunity_cost_then_each_step_of_the_curve(market):
    cleared = market(**FLEET, bids=demand([150, 210, 240, 260]), reserve_curves=CURVE).clear()
    assert cleared.lmp()[:4] == [20, 50, 320, 870]
    assert cleared.column("reserve_prices", "price", product="synchronized")[:4] == [
        0,
        30,
        300,
        850,
    ]
    assert cleared.column("reserve_requirements", "short_mw")[:4] == [0, 0, 0, 10]
    assert sum(cleared.first("reserve_awards", "resource", "mw").values()) == 70


def test_nested_products_stack(market):
    curves = """
        product,zone,mw,price
        synchronized,RTO,500,100
        primary,RTO,500,20
        thirty_minute,RTO,900,3
    """
    fleet = units(
        "ON,A,0,300,10,2",
        "TEN,A,10,40,900,2,0.1,1e5",
        "HALF,A,10,60,900,2,0.25,1e5",
        columns="ramp_mw_per_min,start_time_h,no_load_cost",
    )
    run = market(**fleet, bids=demand(100), rt_load=load(100), reserve_curves=curves)
    for stage in (run.clear, lambda: run.price(1)):
        assert prices(stage()) == {"synchronized": 123, "non_synchronized": 23, "secondary": 3}
        held = (
            run.last["reserve_awards"]
            .filter(start_utc=DAY.start_utc)
            .select("resource", "product", "mw")
        )
        # Offline, TEN reaches 10 MW in 6 minutes and ramps for 4 more; HALF has 15 left of 30.
        assert set(held.rows()) == {
            ("ON", "synchronized", 20),
            ("ON", "secondary", 40),
            ("TEN", "non_synchronized", 18),
            ("TEN", "secondary", 22),
            ("HALF", "secondary", 40),
        }


def test_a_sub_zones_shortfall_is_not_the_systems(market):
    fleet = units("GA,A,0,500,10", "GB,B,0,30,40")
    curves = "product,zone,mw,price\nsynchronized,RTO,100,850\nsynchronized,POCKET,50,850"
    zones = "reserve_zone,zone\nPOCKET,East"
    cleared = market(
        **TWO_ZONES, **fleet, bids=demand(100), reserve_curves=curves, reserve_zones=zones
    ).clear()
    assert (prices(cleared)["synchronized"], prices(cleared, "POCKET")["synchronized"]) == (0, 850)
    assert cleared.first("reserve_requirements", "zone", "short_mw") == {"RTO": 0, "POCKET": 20}
    assert cleared.first("reserve_awards", "resource", "zone") == {"GA": "RTO", "GB": "POCKET"}
    assert cleared.lmps() == {"A": 10, "B": 10}


def test_reserve_offers_from_units_and_demand_resources(market):
    offers = (
        "resource,product,price,mw\nG1,synchronized,7,\nG2,synchronized,2,25\nDR,synchronized,4,"
    )
    response = series("resource,account,pnode,mw,price", ["DR,CSP,A,15,500"])
    run = market(
        **FLEET,
        bids=demand(100),
        rt_load=load(100),
        reserve_curves=CURVE,
        reserve_offers=offers,
        demand_response=response,
    )
    for stage in (run.clear, lambda: run.price(1)):
        assert stage().first("reserve_awards", "resource", "mw") == {"G1": 30, "G2": 25, "DR": 15}
        assert prices(run)["synchronized"] == 7


def test_hourly_headroom_shares_the_ramp_with_energy(market):
    fleet = units("G,A,0,200,20,1,24,100", columns="ramp_mw_per_min,initial_h,initial_mw")
    settings = {"reserve_rule": "hourly_headroom"}
    cleared = market(settings, **fleet, bids=demand(125), reserve_curves=CURVE).clear()
    assert cleared.column("reserve_awards", "mw")[:2] == [35, 60]


def test_shortage_is_declared_while_the_requirement_is_unmet(market):
    fleet = units("G,A,0,300,20")
    run = (
        market(
            **fleet, bids=demand(100), rt_load=load([200, 240, 260, 270, 200]), reserve_curves=CURVE
        )
        .clear()
        .price(5)
    )
    assert run.lmp() == [20, 320, 870, 870, 20]
    assert run.last["shortages"].rows() == [("RTO", *DAY.intervals()[2:5:2], "synchronized")]


def test_an_action_adds_all_three_penalties_and_a_warning_moves_nothing(market):
    events = f"""
        start,end,kind
        {at(0)},,primary_reserve_warning
        {at(0, 5)},{at(0, 15)},voltage_reduction_action
    """
    curves = CURVE + "\nprimary,RTO,60,500"
    run = (
        market(**FLEET, bids=demand(100), rt_load=load(100), reserve_curves=curves, events=events)
        .clear()
        .price(4)
    )
    # A product without a curve takes the default penalty of $850.
    assert run.lmp() == [20, 2220, 2220, 20]
    assert prices(run, period=1) == {
        "synchronized": 2200,
        "non_synchronized": 1350,
        "secondary": 850,
    }
    assert run.column("shortages", "cause") == ["voltage_reduction_action"]
    assert run.column("emergency_events", "moves_prices") == [False, True]


def test_an_action_in_a_sub_zone_raises_prices_there_alone(market):
    events = f"start,kind,zone\n{at(0)},manual_load_dump_action,East"
    rt_load = series("account,pnode,mw", ["LSE,A,60", "LSE,B,40"])
    run = (
        market(
            **TWO_ZONES,
            **FLEET,
            bids=demand(100),
            rt_load=rt_load,
            reserve_curves=CURVE,
            events=events,
        )
        .clear()
        .price(1)
    )
    assert run.lmps() == {"A": 20, "B": 2570}
    assert run.lmps(part="energy")["A"] == 20
    assert (prices(run)["synchronized"], prices(run, "East")["synchronized"]) == (0, 2550)


def test_an_action_reaches_its_zone_in_every_island(market):
    loads = [f"LSE,{bus},25" for bus in "ABCD"]
    run = market(
        buses="bus,zone\nA,West\nB,East\nC,West\nD,East",
        branches="branch,from_bus,to_bus,x_pu\nAB,A,B,0.1\nBC,B,C,0.1\nCD,C,D,0.1",
        outages=f"kind,equipment,start\nbranch,BC,{at(0)}",
        **units("GA,A,0,300,20", "GC,C,0,300,30"),
        bids=series("account,pnode,mw", loads),
        rt_load=series("account,pnode,mw", loads),
        events=f"start,kind,zone\n{at(0)},manual_load_dump_action,East",
    )
    assert run.clear().price(1).lmps() == {"A": 20, "B": 2570, "C": 30, "D": 2580}


def test_the_energy_price_is_capped(market):
    events = f"start,kind\n{at(0)},manual_load_dump_action"
    run = market(**units("G,A,0,300,1900"), bids=demand(100), rt_load=load(100), events=events)
    assert run.clear().price(1).lmp() == [3700]


def test_a_condensing_unit_holds_synchronized_reserve_and_makes_no_energy(market):
    run = market(
        **FLEET,
        rt_load=load(190),
        rt_units=series("unit,status", ["G2,condensing"]),
        reserve_curves=CURVE,
    ).price(1)
    assert run.dispatch() == {"G1": 190, "G2": 0}
    assert run.first("reserve_awards", "resource", "mw") == {"G1": 10, "G2": 30}
    assert (prices(run)["synchronized"], run.lmp()) == (850, [870])
