"""Tiny instances in the benchmark's format, whose optimum is worked by hand."""

import json
from datetime import date

import pytest

from twosettle.day_ahead import clear
from twosettle.errors import InputError
from twosettle.importers.pglib_uc import import_pglib_uc
from twosettle.inputs import read_day
from twosettle.tables import Results

HOURS = 48


def thermal(min_mw, max_mw, cost_at_min, price, **changes):
    top = {"mw": max_mw, "cost": cost_at_min + price * (max_mw - min_mw)}
    return {
        "must_run": 0,
        "power_output_minimum": min_mw,
        "power_output_maximum": max_mw,
        **dict.fromkeys([f"ramp_{k}_limit" for k in ("up", "down", "startup", "shutdown")], 500),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 1,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": min_mw, "cost": cost_at_min}, top],
    } | changes


def instance(demand=(), reserves=(), base=(), peaker=(), wind=None):
    """Demand is 100 MW and reserve 0, except in the given hours.

    BASE makes up to 150 MW at $10. PEAKER costs $1,000 at its 10 MW minimum, then $50.
    """
    online = {"must_run": 1, "unit_on_t0": 1, "time_up_t0": 9, "time_down_t0": 0}
    return {
        "time_periods": HOURS,
        "demand": [dict(demand).get(hour, 100) for hour in range(HOURS)],
        "reserves": [dict(reserves).get(hour, 0) for hour in range(HOURS)],
        "thermal_generators": {
            "BASE": thermal(20, 150, 200, 10, **online, power_output_t0=100) | dict(base),
            "PEAKER": thermal(10, 100, 1000, 50) | dict(peaker),
        },
        "renewable_generators": {"WIND": wind} if wind else {},
    }


def write(folder, content, name="2020-07-06.json"):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return import_pglib_uc(folder / name, folder / "case")


FLAT = HOURS * 100 * 10
IDLE_HOUR = 1000 - 10 * 10  # PEAKER at its minimum, in place of 10 MW from BASE
STARTS = [{"lag": 1, "cost": 100}, {"lag": 3, "cost": 200}, {"lag": 6, "cost": 400}]


@pytest.mark.parametrize(
    ("changes", "extra_cost"),
    [
        pytest.param({"demand": {47: 170}}, 500 + 1500, id="the last period counts"),
        pytest.param(
            {"demand": dict.fromkeys([1, 5, 12], 160), "peaker": {"startup": STARTS}},
            3 * (500 + 1000) + 100 + 200 + 400,
            id="starts after 2, 3 and 6 hours off are hot, warm and cold",
        ),
        pytest.param(
            {"reserves": {30: 40}, "base": {"ramp_up_limit": 40}},
            0,
            id="reserve may take a whole hour's ramp",
        ),
        pytest.param(
            {"demand": {30: 110}, "reserves": {30: 40}, "base": {"ramp_up_limit": 40}},
            100 + IDLE_HOUR,
            id="energy and reserve share that ramp",
        ),
        pytest.param(
            {"demand": {30: 170}, "peaker": {"ramp_startup_limit": 10, "ramp_shutdown_limit": 10}},
            500 + 1500 + 2 * IDLE_HOUR,
            id="a unit starts and stops at its minimum",
        ),
        pytest.param(
            {"reserves": {30: 70}, "peaker": {"ramp_startup_limit": 10, "ramp_shutdown_limit": 10}},
            3 * IDLE_HOUR,
            id="and holds no reserve in those hours",
        ),
        pytest.param(
            {
                "peaker": {
                    "unit_on_t0": 1,
                    "time_up_t0": 2,
                    "time_up_minimum": 5,
                    "power_output_t0": 10,
                }
            },
            3 * IDLE_HOUR,
            id="a minimum run carries over",
        ),
        pytest.param(
            {"wind": {"power_output_minimum": [0] * HOURS, "power_output_maximum": [95] * HOURS}},
            -HOURS * 80 * 10,
            id="wind is curtailed at the must-run unit's minimum",
        ),
    ],
)
def test_the_cost_is_the_benchmarks_optimum(tmp_path, changes, extra_cost):
    day = write(tmp_path, instance(**changes))
    cost = clear(read_day(tmp_path / "case", day), Results())["clearings"]["cost"].item()
    assert float(cost) == pytest.approx(FLAT + extra_cost, rel=1e-3)


def test_the_day_comes_from_the_files_name(tmp_path):
    assert write(tmp_path, instance(), "2014-09-01_reserves_3.json") == date(2014, 9, 1)
    with pytest.raises(InputError, match="holds no date"):
        write(tmp_path, instance(), "Scenario400.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"time_periods": 48,', "Invalid JSON.*line 1"),
        (instance() | {"demand": [100] * 47}, "demand has 47 values, not 48"),
        (instance(peaker={"ramp_up_limit": "fast"}), r"PEAKER\.ramp_up_limit: .*valid number"),
        (instance(peaker={"power_output_minimum": 200}), "PEAKER: power_output_minimum is above"),
        (instance(peaker={"startup": STARTS[::-1]}), "PEAKER: startup lags and costs must rise"),
    ],
)
def test_a_bad_instance_is_refused_by_key(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path, content)
