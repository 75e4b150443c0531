"""Five-minute dispatch, with answers worked by hand."""

from datetime import date

import polars as pl
import pytest

from tests.market.markets import FIVE_BUS, TWO_BUSES, at, demand, load, units
from tests.support.cases import DAY, series
from twosettle.errors import MissingDataError, ResultRefusedError, SolveError
from twosettle.market.results import conformed
from twosettle.market_time import OperatingDay
from twosettle.real_time.interval import IntervalRun
from twosettle.tables import Results

FLEET = units("G1,A,0,100,20", "G2,A,0,100,50")
RAMPED = units(
    "SLOW,A,0,200,10,2,24,100", "FAST,A,0,200,50", columns="ramp_mw_per_min,initial_h,initial_mw"
)


def test_each_interval_ramps_from_the_last_and_prices_are_per_mwh(market):
    run = market(**RAMPED, bids=demand(100), rt_load=load(125)).clear().price(4)
    assert (run.mw("SLOW"), run.lmp()) == ([110, 120, 125, 125], [50, 50, 10, 10])
    assert run.column("marginal_resources", "resource") == ["FAST", "FAST", "SLOW", "SLOW"]


def test_dispatch_starts_from_the_state_estimate(market):
    run = market(**RAMPED, bids=demand(100), rt_load=load(150)).clear()
    estimate = pl.DataFrame({"start_utc": [DAY.start_utc], "unit": ["SLOW"], "mw": [70.0]})
    run.results |= Results(conformed({"estimated_units": estimate}))
    assert run.price(3).mw("SLOW") == [110, 80, 90]
    assert run.column("schedules", "actual_mw", unit="SLOW") == [70, None, None]


def test_a_fast_start_unit_starts_when_wind_fails_and_its_start_cost_lapses(market):
    columns = "no_load_cost,startup_cost,min_run_h,initial_h"
    fleet = units("WIND,A,0,100,0", "CT,A,20,50,30,100,50,0.25,-9", columns=columns)
    wind = series("unit,max_mw", lambda i: [f"WIND,{60 if 1 <= i < 6 else 100}"], minutes=5)
    run = market(**fleet, bids=demand(90), rt_load=load(90), rt_units=wind).clear()
    assert run.hours_online("CT") == []
    # 30 + (100 + 50 / 0.25) / 50 during the minimum run, then 30 + 100 / 50.
    assert run.price(7).lmp() == [0, 36, 36, 36, 32, 32, 0]
    assert run.mw("CT") == [0, 30, 30, 30, 30, 30, 0]
    assert set(run.column("schedules", "committed_by", unit="CT", online=True)) == {"real_time"}


def test_a_start_takes_its_start_time_and_then_holds_for_its_minimum_run(market):
    columns = "start_time_h,min_run_h,initial_h"
    fleet = units(
        "BASE,A,0,100,10", "DEAR,A,0,100,500", "CT,A,20,50,30,0.25,0.25,-9", columns=columns
    )
    run = market(**fleet, bids=demand(90), rt_load=load([130, 130, 130, 90])).clear().price(6)
    assert run.mw("CT") == [0, 0, 30, 20, 20, 0]


def test_start_and_stop_allowances(market):
    # 2 MW a minute cannot take the unit between 0 and its 50 MW minimum in an interval.
    fleet = units(
        "SLOW,A,50,80,10,2,2,-9",
        "FAST,A,0,200,50",
        columns="ramp_mw_per_min,start_time_h,initial_h",
    )
    run = market(**fleet, bids=demand([100, 0]), rt_load=load([100] * 12 + [0]))
    run.clear().price(13)
    assert run.mw("SLOW") == [50, 60, 70, 80, 80, 80, 80, 80, 80, 70, 60, 50, 0]
    assert run.column("schedules", "exclusion", unit="SLOW") == [
        "starting",
        *[None] * 8,
        *["stopping"] * 3,
        None,
    ]


def test_a_planned_stop_waits_rather_than_shed_load(market):
    fleet = units("SLOW,A,50,80,10,2,9", "FAST,A,0,60,5", columns="start_time_h,initial_h")
    run = market(**fleet, bids=demand([100, 0]), rt_load=load([100] * 14 + [55])).clear().price(15)
    assert run.hours_online("SLOW") == list(range(14))
    assert run.last["shortfalls"].is_empty()


def test_a_reliability_commitment_runs_in_real_time(market):
    fleet = units("BASE,A,0,100,10", "STEAM,A,20,80,40,2", columns="start_time_h")
    forecast = series("pnode,mw", ["A,150"])
    run = (
        market(**fleet, bids=demand(90), rt_load=load(90), load_forecast=forecast)
        .clear()
        .commit()
        .price(1)
    )
    assert run.dispatch() == {"BASE": 70, "STEAM": 20}
    assert run.first("schedules", "unit", "committed_by")["STEAM"] == "reliability"


def test_manual_must_run_and_condensing_units_cannot_set_the_price(market):
    fleet = units("G,A,0,200,20", "HAND,A,0,50,90", "FIXED,A,15,50,5", "SPIN,A,0,50,1")
    overrides = series("unit,status,manual_mw", ["HAND,,25", "FIXED,must_run,", "SPIN,condensing,"])
    run = market(**fleet, bids=demand(100), rt_load=load(100), rt_units=overrides).clear().price(1)
    assert (run.lmp(), run.dispatch()) == ([20], {"FIXED": 15, "G": 60, "HAND": 25, "SPIN": 0})
    assert run.first("schedules", "unit", "exclusion") == {
        "FIXED": "must_run",
        "G": None,
        "HAND": "manual",
        "SPIN": "condensing",
    }


def test_energy_that_the_schedule_needs_later_is_not_spent_early(market):
    fleet = units("HYDRO,A,0,50,1,50", "MID,A,0,100,20", "TOP,A,0,100,90", columns="max_daily_mwh")
    run = market(**fleet, bids=demand([100, 150, 100]), rt_load=load(150)).clear().price(25)
    assert run.mw("HYDRO") == [0] * 12 + [50] * 12 + [0]


def test_a_slow_unit_ramps_down_before_its_daily_energy_runs_out(market):
    """50 + 40 + 30 + 20 + 10 MW, for five minutes each, are 12.5 MWh."""
    columns = "max_daily_mwh,ramp_mw_per_min,initial_h,initial_mw"
    fleet = units("HYDRO,A,0,50,1,12.5,2,5,50", "MID,A,0,100,20", columns=columns)
    run = market(**fleet, rt_load=load(80)).price(6)
    assert run.mw("HYDRO") == [50, 40, 30, 20, 10, 0]


def test_a_unit_ramps_down_out_of_its_emergency_segment(market):
    fleet = units("SLOW,A,0,100,20,120,1", columns="emergency_max_mw,ramp_mw_per_min")
    run = market(**fleet, rt_load=load([118, 90])).price(5)
    assert run.mw("SLOW") == [118, 113, 108, 103, 98]


def test_a_sloped_offer_in_real_time(market):
    fleet = units("G,A,0,100,0,sloped", columns="curve") | {
        "offers": "unit,mw,price\nG,20,20\nG,100,28"
    }
    run = market(**fleet, bids=demand(50), rt_load=load([10, 33.3, 90])).clear().price(3)
    assert run.lmp() == pytest.approx([20, 21.33, 27], abs=2e-6)


def test_low_base_and_high_cases_with_one_approved(market):
    approvals = f"start,load_case\n{at(0, 5)},high"
    run = (
        market(
            {"load_case_bias": 0.1}, **FLEET, bids=demand(95), rt_load=load(95), approvals=approvals
        )
        .clear()
        .price(2)
    )
    assert run.first("rt_cases", "load_case", "dispatch_rate") == {
        "low": 20,
        "high": 50,
        "base": 20,
    }
    assert (run.lmp(), run.mw("G2")) == ([20, 50], [0, 4.5])
    assert run.column("rt_intervals", "load_case") == ["base", "high"]


def test_zonal_rates_and_the_exceptions_to_them(market):
    tables = {
        "buses": "bus,zone\nA,Z\nB,Z",
        "branches": "branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,60",
    }
    fleet = units("GA,A,0,200,20", "GB,B,0,200,50")
    run = market(**tables, **fleet, bids=demand(100, "B"), rt_load=load(100, "B")).clear().price(1)
    assert run.first("zone_dispatch_rates", "zone", "dispatch_rate") == {"Z": 50}
    assert run.first("schedules", "unit", "dispatch_rate") == {"GA": 20, "GB": 50}
    assert run.first("dispatch_exceptions", "unit", "desired_mw") == {"GA": 60}


def test_residual_load_follows_the_bus_loads_less_nodal_load(market):
    tables = {
        "buses": "bus,zone\nA,Z\nB,Z",
        "aggregates": "aggregate,kind,zone\nRESID,residual,Z",
        "bus_loads": series("bus,mw", ["A,30", "B,90"]),
        "rt_load": series("account,pnode,mw", ["LSE,RESID,80", "MILL,B,20"]),
    }
    run = market(**tables, **units("GA,A,0,200,20", "GB,B,0,200,50")).price(1)
    assert run.dispatch() == {"GA": 0.3 * 80, "GB": 0.7 * 80 + 20}
    assert run.lmps()["RESID"] == 0.3 * 20 + 0.7 * 50


def without(table, first, last):
    lines = table.split("\n")
    return "\n".join(lines[: first + 1] + lines[last + 2 :])


def test_missing_data_and_unapproved_intervals_fall_back_and_are_flagged(market):
    tables = {
        "rt_load": without(load([50, 0, 0, 150, 50]), 1, 2),
        "approvals": f"start,load_case\n{at(0, 20)},none",
    }
    run = market(**FLEET, **tables).price(
        7, failed_intervals={DAY.intervals()[6]: "stale telemetry"}
    )
    assert run.lmp() == [20, 20, 20, 50, 50, 20, 20]
    assert run.column("rt_intervals", "priced_from_utc") == [
        DAY.intervals()[i] for i in (0, 0, 0, 3, 3, 5, 5)
    ]
    assert run.warned["interval_fell_back"].startswith("An earlier case priced 4 intervals")


def test_the_day_is_refused_past_twelve_fallbacks_in_a_row(market):
    assert len(market(**FLEET, rt_load=without(load(50), 1, 12)).price(15).lmp()) == 15
    with pytest.raises(MissingDataError, match="2024-07-10T01:05-04:00 cannot be priced"):
        market(**FLEET, rt_load=without(load(50), 1, 13)).price(15)
    with pytest.raises(ResultRefusedError, match="no earlier case"):
        market(**FLEET, rt_load=load(50), approvals=f"start,load_case\n{at(0)},none").price(1)


def test_a_failed_solve_falls_back(market, monkeypatch):
    solve = IntervalRun.run

    def fail_second(run, load_case):
        if run._interval == 1:
            raise SolveError("The solver gave up.")
        return solve(run, load_case)

    monkeypatch.setattr(IntervalRun, "run", fail_second)
    run = market(**FLEET, rt_load=load([50, 150])).price(3)
    assert run.lmp() == [20, 20, 50]
    assert run.column("rt_intervals", "fallback") == [None, "The solver gave up.", None]


def test_slow_units_need_a_day_ahead_schedule(market):
    with pytest.raises(MissingDataError, match="twosettle clear"):
        market(**units("G,A,10,100,20,3", columns="start_time_h"), rt_load=load(50)).price(1)


def test_a_longer_call_repeats_a_shorter_one(market):
    rt_load = load([900 + 13 * index for index in range(9)], "D")
    short, long = (market({"losses": True}, **FIVE_BUS, rt_load=rt_load).price(n) for n in (4, 9))
    for name in ("lmps", "schedules"):
        assert long.last[name].head(len(short.last[name])).equals(short.last[name])


def test_the_autumn_day_has_300_intervals_and_leaves_a_final_state(market):
    day = OperatingDay(date(2024, 11, 3), "America/New_York")
    fleet = units("G,A,10,100,20,self_committed,3", columns="status,initial_h")
    run = market({"load_case_bias": 0}, day=day, **fleet, rt_load=load(50, day=day)).price()
    assert len(run.lmp()) == 300
    assert run.last["unit_states"].rows() == [("rt", "G", True, 28, 50, None)]


def test_supplied_dispatch_replaces_the_dispatch_run(market):
    fleet = units("G1,A,10,100,20,9", "G2,B,10,100,50,9", "G3,B,10,100,1,9", columns="start_time_h")
    dispatch = series("unit,online,desired_mw", ["G1,true,90", "G2,true,45", "G3,false,0"])
    branches = "branch,from_bus,to_bus,x_pu\nAB,A,B,0.1"
    run = market(
        buses=TWO_BUSES, branches=branches, **fleet, dispatch=dispatch, rt_load=load(130)
    ).price(1)
    assert (run.dispatch(), run.lmp()) == ({"G1": 90, "G2": 45, "G3": 0}, [50])


def test_a_unit_started_in_real_time_uses_its_emergency_segment_before_load_is_shed(market):
    fleet = units("BASE,A,0,100,20", "PEAKER,A,10,50,80,70", columns="emergency_max_mw")
    run = market(**fleet, bids=demand(90), rt_load=load([160, 160, 90])).clear().price(3)
    assert run.mw("PEAKER") == [60, 60, 0]
    assert run.lmp() == [80, 80, 20]
    assert "unserved_load" not in run.warned
