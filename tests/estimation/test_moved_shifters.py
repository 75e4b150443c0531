"""The estimator follows a phase shifter that has been moved."""

import math

import pytest

from tests.support.cases import DAY, series
from tests.support.two_buses import MARKET, changed
from twosettle.checks import failing_rows
from twosettle.estimation import estimate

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
