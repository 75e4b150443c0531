"""Orders, control error, shortage from other data, alerts and warnings, all worked by hand."""

import polars as pl
import pytest

from tests.market.markets import at, demand, load, units
from tests.real_time.test_dispatch import FLEET, without
from tests.real_time.test_look_ahead import TIMES, forecast
from tests.support.cases import DAY
from twosettle.checks import failing_checks
from twosettle.errors import MissingDataError
from twosettle.market.results import conformed
from twosettle.tables import Results

SYNCHRONIZED = "product,zone,mw,price\nsynchronized,RTO,20,850"


def orders(*rows):
    return "\n".join(["unit,start,end,order,reason", *rows])


def test_a_unit_ordered_on_runs_at_once_and_then_for_its_minimum_run(market):
    fleet = units("G,A,0,100,20", "CT,A,10,50,60,0.5,0.25,-9", columns=TIMES)
    told = orders(f"CT,{at(0, 5)},{at(0, 10)},on,voltage")
    run = market(**fleet, rt_load=load(50), unit_orders=told).price(5)
    assert run.mw("CT") == [0, 10, 10, 10, 0]
    assert run.column("schedules", "committed_for", unit="CT", online=True) == ["operator"] * 3


def test_a_unit_ordered_off_rests_and_then_returns_to_its_schedule(market):
    fleet = units("G,A,10,100,20,0.25,9", "DEAR,A,0,100,50", columns="min_down_h,initial_h")
    told = orders(f"G,{at(0, 5)},{at(0, 15)},off,stability")
    run = market(**fleet, bids=demand(80), rt_load=load(80), unit_orders=told).clear().price(5)
    assert (run.mw("G"), run.lmp()) == ([80, 0, 0, 0, 80], [20, 50, 50, 50, 20])
    assert run.column("schedules", "exclusion", unit="G")[:3] == [None, *["ordered_off"] * 2]


def test_an_outage_wins_over_an_order(market):
    tables = {
        "unit_orders": orders(f"G1,{at(0)},,on,"),
        "outages": f"kind,equipment,start,market\nunit,G1,{at(0, 5)},rt",
    }
    assert market(**FLEET, rt_load=load(50), **tables).price(2).mw("G1") == [50, 0]


@pytest.mark.parametrize("second", [f"G1,{at(2)},{at(4)},off,", f"G2,{at(2)},{at(2)},off,"])
def test_contradictory_orders_are_refused(market, second):
    told = orders(f"G1,{at(1)},{at(3)},on,", second)
    inputs = market(**FLEET, rt_load=load(50), unit_orders=told).inputs
    assert "unit_orders_are_sound" in failing_checks("price", inputs, Results())


def test_dispatch_aims_at_load_less_the_control_error(market):
    errors = f"start,ace_mw\n{at(0, 5)},-10\n{at(0, 10)},4"
    run = market(**FLEET, rt_load=load(95), control_errors=errors).price(4)
    assert (run.mw("G1"), run.mw("G2")) == ([95, 100, 91, 95], [0, 5, 0, 0])
    assert (run.lmp(), run.column("rt_bus_loads", "mw")) == ([20, 50, 20, 20], [95] * 4)


def judged(market, **tables):
    """200 MW of units keep 20 MW of reserve, and `rt_load` stops after 150 MW at 00:00."""
    return market(**FLEET, reserve_curves=SYNCHRONIZED, rt_load=without(load(150), 1, 6), **tables)


def test_the_forecast_shows_a_shortage_and_its_end_while_load_is_missing(market):
    """It rises by 40 MW, so that 10 MW of reserve is left: a MW costs $50 and $850 of reserve."""
    run = judged(market, load_forecast=forecast((0, 140), (10, 180), (15, 140))).price(5)
    assert run.lmp() == [50, 50, 900, 50, 50]
    assert run.last["shortages"].rows() == [("RTO", *DAY.intervals()[2:4], "synchronized")]
    assert run.column("rt_intervals", "priced_from_utc") == [
        DAY.intervals()[index] for index in (0, 0, 2, 3, 3)
    ]
    assert "judged from the forecast" in run.warned["shortage_from_other_data"]


def test_an_outage_shows_a_shortage_while_load_is_missing(market):
    derate = f"start,unit,max_mw\n{at(0, 5)},G2,60"
    assert judged(market, rt_units=derate).price(2).lmp() == [50, 900]


def test_telemetry_shows_a_shortage_while_load_is_missing(market):
    run = judged(market)
    loads = pl.DataFrame({"start_utc": DAY.intervals()[:2], "bus": "A", "mw": [150.0, 190.0]})
    run.results |= Results(conformed({"estimated_bus_loads": loads}))
    assert (run.price(2).lmp(), run.mw("G2")) == ([50, 900], [50, 90])
    assert "judged from telemetry" in run.warned["shortage_from_other_data"]


def test_judging_a_shortage_does_not_put_off_the_refusal(market):
    settings = {"max_fallback_intervals": 1}
    run = market(settings, **FLEET, reserve_curves=SYNCHRONIZED, rt_load=without(load(190), 1, 2))
    with pytest.raises(MissingDataError, match="00:10-04:00 cannot be priced"):
        run.price(3)


def said(run):
    rows = run.last["emergency_notices"].select("start_utc", "kind", "status").rows()
    return [(DAY.label(start_utc)[11:16], kind, status) for start_utc, kind, status in rows]


def test_a_warning_comes_before_the_shortage_and_moves_no_price(market):
    ahead = forecast((0, 150), (15, 190), (30, 150))
    rt_load = load([150] * 3 + [190] * 3 + [150])
    run = market(**FLEET, reserve_curves=SYNCHRONIZED, rt_load=rt_load, load_forecast=ahead).price(
        7
    )
    assert said(run) == [
        ("00:00", "voltage_reduction_warning", "issued"),
        ("00:30", "voltage_reduction_warning", "cancelled"),
    ]
    assert "10.0 MW short at 2024-07-10T00:15" in run.last["emergency_notices"]["message"][0]
    assert run.lmp() == [50] * 3 + [900] * 3 + [50]


def test_a_shortage_that_a_start_will_mend_needs_no_warning(market):
    fleet = units("G,A,0,100,20", "CT,A,5,50,60,0.25,0.5,-9,10", columns=TIMES)
    run = market(**fleet, rt_load=load(90), load_forecast=forecast((0, 90), (30, 120))).price(1)
    assert said(run) == []
    run = market(**fleet, rt_load=load(90), load_forecast=forecast((0, 90), (30, 160))).price(1)
    assert said(run) == [("00:00", "manual_load_dump_warning", "issued")]


def test_the_reliability_commitment_issues_alerts_and_real_time_cancels_them(market):
    """A forecast of 110 MW takes 10 MW of the emergency segment, and leaves no reserve."""
    fleet = units("G,A,0,100,20,120", columns="emergency_max_mw")
    ahead = forecast((0, 110)).replace(",110", ",50").replace(f"{at(0)},A,50", f"{at(0)},A,110")
    curves = "product,zone,mw,price\nprimary,RTO,20,850"
    tables = {"bids": demand(50), "rt_load": load(50), "reserve_curves": curves}
    run = market(**fleet, **tables, load_forecast=ahead).clear().commit()
    kinds = ["maximum_generation_alert", "primary_reserve_alert"]
    assert said(run) == [("00:00", kind, "issued") for kind in kinds]
    assert "10.0 MW may be needed" in run.last["emergency_notices"]["message"][0]
    assert said(run.price(12)) == [("00:55", kind, "cancelled") for kind in kinds]
