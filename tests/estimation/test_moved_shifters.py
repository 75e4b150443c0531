"""The estimator follows a phase shifter that has been moved."""

import math

import pytest

from tests.market.markets import TWO_BUSES, Market, at, demand, load, units
from tests.support.cases import DAY, series
from tests.support.two_buses import MARKET, changed
from twosettle.checks import failing_rows
from twosettle.estimation import estimate
from twosettle.estimation.simulator import simulate

STARTS = DAY.intervals()[:4]
STATUS = "start,kind,equipment,in_service,shift_deg"


def readings(interval):
    """Both ends stay in phase, so only the shifter carries: sin(shift) / 0.1 per unit."""
    mw = 50 * (interval > 0)
    flows = ("from_mw,AB,0", "to_mw,AB,0", f"from_mw,PAR,{mw}", f"to_mw,PAR,{-mw}")
    volts = ("voltage_pu,A,1,0.01", "voltage_pu,B,1,0.01")
    return [*volts, *(f"{flow},1" for flow in flows), "unit_mw,G,80,1"] * (interval < 3)


def test_an_angle_holds_from_its_row_until_the_next_that_gives_one(tmp_path):
    second, third = (DAY.label(start) for start in STARTS[1:3])
    shift_deg = -math.degrees(math.asin(0.05))
    inputs = changed(
        tmp_path,
        MARKET,
        branches="branch,from_bus,to_bus,x_pu\nAB,A,B,0.1\nPAR,A,B,0.1",
        telemetry=series("kind,element,value,sigma", readings, minutes=5),
        equipment_status=f"{STATUS}\n{second},branch,PAR,true,{shift_deg}\n{third},branch,PAR,true,",
    )
    results = estimate(inputs, STARTS[3])
    assert results["removed_readings"].is_empty()
    loads = results["estimated_bus_loads"].filter(bus="B")["mw"]
    assert list(map(float, loads)) == pytest.approx([0, 50, 50], abs=0.01)


def test_a_unit_has_no_angle(tmp_path):
    status = f"{STATUS}\n{DAY.label(STARTS[0])},unit,G,true,5"
    inputs = changed(tmp_path, MARKET, equipment_status=status)
    found = failing_rows("status_names_real_equipment", inputs, stage="price")
    assert found["column_name"].to_list() == ["shift_deg"]


def test_simulated_telemetry_has_the_dispatchs_angles_and_a_shifters_outage(tmp_path):
    run = Market(
        tmp_path,
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw,min_shift_deg\n"
        "AB,A,B,0.02,100,\nPAR,A,B,0.02,,-10",
        **units("GA,A,0,500,20", "GB,B,0,500,50"),
        bids=demand(250, "B"),
        rt_load=load(250, "B"),
        outages=f"kind,equipment,start,market\nbranch,PAR,{at(0, 10)},rt",
    )
    simulation = simulate(run.inputs, run.clear().price(3).last, noise=0)
    flows = simulation.telemetry.filter(kind="from_mw", element="AB")["value"]
    assert flows.to_list() == pytest.approx([100] * 3, abs=0.1)
    # A radian moves 2,500 MW between the lines, and 25 MW must move.
    status = simulation.equipment_status.filter(kind="branch")
    assert status.select("start_utc", "in_service", "shift_deg").rows() == [
        (STARTS[0], True, pytest.approx(-math.degrees(0.01), abs=1e-5)),
        (STARTS[2], False, None),
    ]
