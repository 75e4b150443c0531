"""Starts, stops and ramps that real time plans from its forecast, with answers worked by hand."""

from tests.market.markets import TWO_BUSES, at, demand, load, units
from tests.support.cases import series

BLIND = {"commitment_horizon_min": 0, "dispatch_horizon_min": 0}
TIMES = "start_time_h,min_run_h,initial_h,no_load_cost,startup_cost"
POCKET = {"buses": TWO_BUSES, "branches": "branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,100"}


def forecast(*steps):
    """`steps` are (minute, MW) in the first hour. The last holds for the rest of the day."""
    later = [(at(hour), steps[-1][1]) for hour in range(1, 24)]
    rows = [(at(0, minute), mw) for minute, mw in steps] + later
    return "\n".join(["start,pnode,mw", *(f"{start},A,{mw}" for start, mw in rows)])


def causes(run, unit):
    return set(run.column("schedules", "committed_for", unit=unit, online=True))


def unserved_mw(run):
    return run.column("shortfalls", "mw", kind="unserved")


def test_a_unit_that_is_not_fast_start_is_started_after_a_surprise(market):
    """Told at 00:05, it is online in the interval during which its 15 minutes end."""
    tables = units("G,A,0,100,20", "CT,A,20,100,60,0.25,2,-9,0,500", columns=TIMES)
    tables |= {"bids": demand(90), "rt_load": load([90, 140])}
    run = market(**tables).clear().price(5)
    assert (run.mw("CT"), unserved_mw(run)) == ([0, 0, 0, 40, 40], [40, 40])
    assert (run.lmp()[-1], causes(run, "CT")) == (60, {"capacity"})
    assert unserved_mw(market(BLIND, **tables).clear().price(5)) == [40] * 4


def test_a_start_is_timed_to_the_forecast_and_its_error(market):
    """Load runs 15 MW over its forecast, so the step to 95 MW at 00:30 will need the turbine."""
    fleet = units("G,A,0,100,20", "CT,A,5,50,60,0.25,0.5,-9,10", columns=TIMES)
    rt_load = load([85] * 6 + [110])
    run = market(**fleet, rt_load=rt_load, load_forecast=forecast((0, 70), (30, 95))).price(7)
    assert (run.mw("CT"), unserved_mw(run)) == ([0] * 6 + [10], [])


def test_a_forecast_of_wind_starts_a_unit(market):
    fleet = units("WIND,A,0,100,0", "CT,A,5,50,60,0.25,0.5,-9,10", columns=TIMES)
    wind = series("unit,max_mw", lambda i: [f"WIND,{100 if i < 3 else 50}"], minutes=5)
    tables = fleet | {"rt_load": load(80), "rt_units": wind}
    assert unserved_mw(market(**tables).price(4)) == [30]
    ahead = f"start,unit,max_mw\n{at(0)},WIND,100\n{at(0, 15)},WIND,50"
    assert market(**tables, unit_forecast=ahead).price(4).mw("CT") == [0, 0, 0, 30]


def test_a_minimum_run_that_outlasts_the_horizon_is_paid_for(market):
    """For an hour LONG saves 30 x (100 - 30) - 200 = $1,900. Each idle hour then loses $500."""
    hourly = [90, 130, 90]

    def runs(min_run_h):
        long = f"LONG,A,30,30,30,1,{min_run_h},-9,200"
        fleet = units("G,A,0,100,20", "DEAR,A,0,100,100", long, columns=TIMES)
        ahead = series("pnode,mw", lambda hour: [f"A,{hourly[min(hour, 2)] + 1}"])
        rt_load = load([91] * 12 + [131])
        tables = fleet | {"bids": demand(90), "rt_load": rt_load, "load_forecast": ahead}
        return market(**tables).clear().price(13).online("LONG")[-1]

    assert (runs(4), runs(5)) == (True, False)


def test_a_unit_is_started_for_a_named_constraint(market):
    fleet = units("GA,A,0,500,20", "CT,B,10,50,60,0,0,-9,10", columns=TIMES)
    run = market(**POCKET, **fleet, rt_load=load(130, "B")).price(1)
    assert (run.mw("CT"), causes(run, "CT")) == ([30], {"constraint"})
    assert run.column("schedules", "committed_constraint", unit="CT") == ["AB forward"]
    assert run.column("schedules", "constraint_facility", unit="CT") == ["AB"]


def test_a_unit_is_started_for_reserve_and_another_for_economics(market):
    fleet = units("G,A,0,100,20", "CT,A,10,50,60,0,0,-9,10", columns=TIMES)
    curves = "product,zone,mw,price\nsynchronized,RTO,20,850"
    run = market(**fleet, rt_load=load(95), reserve_curves=curves).price(1)
    assert (run.mw("CT"), causes(run, "CT")) == ([10], {"reserve"})
    fleet = units("DEAR,A,0,100,90", "CT,A,10,50,60,0,0,-9,10", columns=TIMES)
    assert causes(market(**fleet, rt_load=load(95)).price(1), "CT") == {"economics"}


def test_a_stop_waits_while_its_pocket_needs_the_unit(market):
    """Day-ahead stops N at 01:00, but the load stays until 01:10."""
    fleet = units("GA,A,0,500,20", "N,B,20,200,30,2,0,9,100", columns=TIMES)
    rt_load = load([150] * 14 + [50], "B")
    run = market(**POCKET, **fleet, bids=demand([150, 50], "B"), rt_load=rt_load).clear().price(16)
    assert run.mw("N") == [50] * 14 + [0, 0]
    assert run.column("schedules", "committed_for", unit="N")[11:14] == [None, *["constraint"] * 2]


def test_a_slow_unit_ramps_ahead_of_a_step_and_is_marked(market):
    """At 00:30 SLOW must give 40 MW, and it gains 10 MW an interval."""
    columns = "ramp_mw_per_min,status,initial_h,initial_mw"
    fleet = units("G,A,0,300,20", "SLOW,A,0,200,40,2,self_committed,9,0", columns=columns)
    tables = {"rt_load": load([280] * 6 + [340]), "load_forecast": forecast((0, 280), (30, 340))}
    run = market(**fleet, **tables).price(7)
    assert (run.mw("SLOW"), run.lmp()[:6]) == ([0, 0, 0, 10, 20, 30, 40], [20] * 6)
    assert run.column("schedules", "moved_early", unit="SLOW")[:6] == [None] * 3 + ["up"] * 3
    assert unserved_mw(market(BLIND, **fleet, **tables).price(7)) == [30]


def test_no_unit_winds_down_for_an_outage(market):
    columns = "ramp_mw_per_min,initial_h,initial_mw,no_load_cost,start_time_h"
    fleet = units("C,A,140,300,20,0.2,50,300,100,2", "G,A,0,500,70", columns=columns)
    outages = f"kind,equipment,start,end\nunit,C,{at(1)},{at(3)}"
    run = market(**fleet, bids=demand(300), rt_load=load(300), outages=outages).clear().price(13)
    assert run.mw("C") == [300] * 12 + [0]


def test_ex_post_a_block_loaded_unit_sets_the_price_behind_its_constraint(market):
    """Its 50 MW leave the line slack, at 80 MW, but without it the line would be over."""
    fleet = units("GA,A,0,500,20", "CT,B,50,50,90,0,1,-9", columns=TIMES)
    rt_load = load([130, 160, 60], "B")
    run = market({"rt_pricing": "ex_post"}, **POCKET, **fleet, rt_load=rt_load).price(3)
    assert (run.mw("CT"), run.lmp("A"), run.lmp("B")) == ([50] * 3, [20] * 3, [90, 90, 20])
    assert run.column("schedules", "exclusion", unit="CT") == [None, None, "fixed_output"]
