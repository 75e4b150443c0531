"""What becomes of a day-ahead reserve award in real time, worked by hand."""

import twosettle
from tests.market.markets import ONE_BUS, PLAIN, at, demand, load, units
from tests.settlement.support import bill
from tests.support.cases import DAY, series, write_case

CURVES = "product,zone,mw,price\n{},RTO,20,850"


def test_a_unit_that_commits_itself_takes_no_reserve_from_its_holder_in_a_tie(market):
    fleet = units(
        "G,A,0,100,20", "LATE,A,10,90,60,9,-9,500", columns="start_time_h,initial_h,no_load_cost"
    )
    tables = {
        "bids": demand(50),
        "rt_load": load(50),
        "reserve_curves": CURVES.format("synchronized"),
    }
    late = series("unit,status", lambda _: ["LATE,self_committed"])
    run = market(**fleet, **tables, rt_units=late).clear().price(1)
    assert run.dispatch() == {"G": 40, "LATE": 10}
    assert run.first("reserve_awards", "resource", "mw") == {"G": 20}


def turbine_standing_by(*orders):
    """Day-ahead has G at its maximum, and CT offline with all 20 MW of reserve, at $0."""
    columns = "start_time_h,min_down_h,initial_h,no_load_cost,ramp_mw_per_min"
    return units("G,A,0,50,20,0,0,9,0,", "CT,A,10,40,60,0.05,1,-9,100,10", columns=columns) | {
        "bids": demand(50),
        "rt_load": load(50),
        "reserve_curves": CURVES.format("primary"),
        "unit_orders": "\n".join(["unit,start,end,order", *orders]),
    }


def test_a_stop_waits_while_the_rest_after_it_would_leave_reserve_short(market):
    run = market(**turbine_standing_by(f"CT,{at(0)},{at(0, 10)},on")).clear().price(5)
    assert run.mw("CT") == [10] * 5
    assert run.column("schedules", "committed_for", unit="CT")[0] == "operator"
    assert run.last["shortages"].is_empty()


def test_an_idle_unit_that_is_ordered_off_is_repaid_the_reserve_that_it_buys_back(tmp_path):
    """For that hour reserve is short, at $850."""
    tables = turbine_standing_by(f"CT,{at(1)},{at(2)},off")
    case = write_case(tmp_path, PLAIN | {"meters": "dispatch"}, buses=ONE_BUS, **tables)
    lines = bill(twosettle.run(case, DAY.date))
    assert (lines["CT", 2362], lines["CT", 2375]) == (17_000, -17_000)
