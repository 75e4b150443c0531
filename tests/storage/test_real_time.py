"""Storage in real time. Each expected figure is worked by hand."""

from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.independent.storage import storage_faults
from tests.market.markets import TWO_BUSES, Market, at, demand, load, units
from tests.storage.cases import DAY_MW, FLAT_MW, battery, cleared, levels, priced, tables
from tests.support.cases import DAY, series
from twosettle.contracts import input_contracts
from twosettle.estimation import estimate
from twosettle.estimation.simulator import Faults, simulate
from twosettle.real_time import price
from twosettle.real_time.resuming import appended
from twosettle.tables import Results

# On a flat day at $20 it idles. A MWh costs it 20 / 0.8 to put back, and a spare one fetches $20.
HALF_FULL = battery(initial_mwh=50)
WIND = units("W,A,0,100,5,self_committed", "G1,A,0,300,20,self_committed", columns="status")


@pytest.mark.parametrize("rt_pricing", ["pricing_run", "ex_post"])
@pytest.mark.parametrize(
    ("load_mw", "fleet", "mw", "lmp"),
    [
        (290, {}, 0, 20),
        (320, {}, 20, 25),
        (400, {}, 50, 60),
        (70, WIND, -30, 16),
        (10, WIND, -50, 5),
    ],
)
def test_it_leaves_its_schedule_when_the_price_beats_its_value(
    tmp_path, rt_pricing, load_mw, fleet, mw, lmp
):
    changes, settings = {range(1): load_mw}, {"rt_pricing": rt_pricing}
    run = priced(tmp_path, 1, FLAT_MW, changes, settings, storage=HALF_FULL, **fleet)
    assert (run.mw("BAT"), run.lmp()) == ([mw], [lmp])
    assert run.last["storage_schedules"]["bid_price", "offer_price"].row(0) == (16, 25)


def test_it_keeps_what_its_schedule_needs_unless_load_would_be_shed(tmp_path):
    run = priced(tmp_path, 2, DAY_MW, {range(1): 700, range(1, 2): 790})
    assert (run.mw("BAT"), run.lmp()) == ([-50, -10], [100, 101])
    assert run.last["shortfalls"].is_empty()


@pytest.mark.parametrize("rt_mw", [210, 40], ids=["reserve pays now", "energy is cheap now"])
def test_it_keeps_room_for_the_charge_behind_its_reserve(tmp_path, rt_mw):
    """Only by taking 50 MW in hour 1, which fills it, can it hold that hour's 100 MW."""
    steps = {0: ["50,850", "50,25"], 1: ["100,850"]}
    curves = series(
        "product,zone,mw,price", lambda h: [f"synchronized,RTO,{s}" for s in steps.get(h, ["1,25"])]
    )
    fleet = units(
        "W,A,0,100,5,self_committed,false",
        "G1,A,0,300,20,self_committed,false",
        columns="status,offers_reserve",
    )
    storage = battery(initial_mwh=50, final_mwh=100, charge_efficiency=1)
    changes = {range(12): rt_mw}
    run = priced(tmp_path, 24, FLAT_MW, changes, storage=storage, reserve_curves=curves, **fleet)
    assert run.mw("BAT") == [0] * 12 + [-50] * 12
    assert run.column("reserve_awards", "mw") == [50] * 12 + [100] * 12


def test_it_stops_when_it_is_empty(tmp_path):
    run = priced(tmp_path, 4, FLAT_MW, {range(4): 400}, storage=battery(initial_mwh=10))
    assert run.mw("BAT") == [50, 50, 20, 0] and levels(run)[-1] == pytest.approx(0, abs=1e-4)


def test_its_level_follows_its_telemetry(tmp_path):
    network = {"buses": TWO_BUSES, "branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,0.05"}
    changes = {range(1): 320, range(1, 3): 350}
    run = priced(tmp_path, 3, FLAT_MW, changes, storage=battery(bus="B", initial_mwh=50), **network)
    # It is told 20, 50 and 50 MW, and stays at 20.
    stuck = Faults(not_following=["BAT"], during=(DAY.intervals()[1], DAY.end_utc))
    meters = simulate(run.inputs, run.results, stuck, noise=0, meter_loads=True).telemetry
    meters = meters.with_columns(
        source_file=pl.lit("telemetry.csv"), source_row=2, measured_utc=None
    )
    tables = {**run.inputs.tables, "telemetry": input_contracts()["telemetry"].conform(meters)}
    run.inputs = replace(run.inputs, tables=tables)
    run.results = run.upstream | estimate(run.inputs, DAY.intervals()[3])
    found = price(run.inputs, run.results, through_utc=DAY.intervals()[3])
    assert found["storage_schedules"]["mw"].to_list() == [20, 50, 50]
    assert found["storage_schedules"]["stored_mwh"][-1] == pytest.approx(50 - 3 * 20 / 12, abs=0.01)
    assert storage_faults(run.inputs, found, "rt") == []


def test_supplied_instructions_stand(tmp_path):
    told = ["G1,true,230,", "G2,true,0,", "G3,true,0,", "BAT,true,-30,-15"]
    dispatch = series("unit,online,desired_mw,actual_mw", told)
    run = Market(tmp_path, **tables(FLAT_MW, dispatch=dispatch)).price(2)
    assert (run.mw("BAT"), levels(run), run.lmp()) == ([-30, -30], [1, 2], [20, 20])


def test_orders_derates_and_outages_hold(tmp_path):
    changes = ["BAT,-12,,", "BAT,,30,", "BAT,,,unavailable"]
    rt_units = series("unit,manual_mw,max_mw,status", lambda i: changes[i : i + 1], minutes=5)
    run = priced(tmp_path, 4, FLAT_MW, {range(4): 400}, storage=HALF_FULL, rt_units=rt_units)
    assert run.mw("BAT") == [-12, 30, 0, 50]
    assert run.column("schedules", "exclusion", unit="BAT") == ["manual", None, None, None]


def test_a_self_schedule_ignores_the_price(tmp_path):
    own = series("unit,mw", lambda hour: ["BAT,-10"] * (hour == 0))
    run = priced(
        tmp_path, 1, FLAT_MW, {range(1): 700}, storage=HALF_FULL, storage_self_schedules=own
    )
    assert (run.mw("BAT"), run.lmp()) == ([-10], [100])


def test_a_repeated_interval_returns_it_to_its_schedule(tmp_path):
    approvals = f"start,load_case\n{at(0, 5)},none"
    run = priced(tmp_path, 3, FLAT_MW, {range(3): 400}, storage=HALF_FULL, approvals=approvals)
    assert run.mw("BAT") == [50, 0, 50]


def test_a_unit_is_started_before_the_energy_runs_out(tmp_path):
    fleet = units(
        "G1,A,0,300,20,self_committed",
        "CT,A,20,60,90,,0.5,500,-9",
        columns="status,start_time_h,startup_cost,initial_h",
    )
    # 40 MWh cover the extra 40 MW for an hour.
    run = priced(tmp_path, 16, FLAT_MW, {range(288): 340}, storage=battery(initial_mwh=40), **fleet)
    assert run.mw("BAT")[0] == 40 and run.online("CT")[-1] and run.last["shortfalls"].is_empty()


@pytest.mark.parametrize(
    ("level_mwh", "held_mw"), [(50, 30), (5, 5 / 0.25), (96, 4 / 0.8 / 0.25), (0, 0)]
)
def test_regulation_has_energy_behind_it_both_ways(tmp_path, level_mwh, held_mw):
    run = priced(
        tmp_path,
        1,
        FLAT_MW,
        storage=battery(initial_mwh=level_mwh),
        regulation_requirements=series("mw", [30]),
        regulation_offers="resource,mw,capability_price\nBAT,50,3\nG1,50,9",
    )
    assert run.first("regulation_awards", "resource", "mw").get("BAT", 0) == held_mw
    assert run.column("regulation_prices", "capability") == [3 if held_mw == 30 else 9]


def test_its_regulation_is_paid_the_margin_that_it_forgoes(tmp_path):
    regulation = {
        "regulation_requirements": series("mw", [30]),
        "regulation_offers": "resource,mw,capability_price\nBAT,50,3",
    }
    run = priced(tmp_path, 1, FLAT_MW, {range(1): 400}, storage=HALF_FULL, **regulation)
    assert run.mw("BAT") == [20]
    assert run.column("regulation_prices", "capability") == [3 + 60 - 25]


def test_resumed_runs_repeat_a_batch(tmp_path):
    changes, approvals = {range(1, 5): 333.3}, f"start,load_case\n{at(0, 10)},none"
    run = cleared(tmp_path, FLAT_MW, changes, storage=battery(initial_mwh=7), approvals=approvals)
    calls = [Results()]
    for step in range(1, 7):
        through_utc = DAY.start_utc + timedelta(minutes=5 * step)
        calls.append(price(run.inputs, run.results, resume=calls[-1], through_utc=through_utc))
    batch, resumed = run.price(6).last, appended(*calls)
    for name in ("storage_schedules", "schedules", "lmps", "rt_state"):
        assert_frame_equal(resumed[name], batch[name], check_exact=True)


def test_the_real_level_carries_over_midnight(tmp_path):
    first = priced(tmp_path / "first", 288, FLAT_MW, {range(285, 288): 400}, storage=HALF_FULL)
    day = DAY.shifted(1)
    loads = {"bids": demand(200, day=day), "rt_load": load(200, day=day), "storage": HALF_FULL}
    second = Market(
        tmp_path / "second", day=day, prior=first.results["unit_states"], **tables(**loads)
    )
    assert levels(second.clear())[0] == 50
    opening_mwh = second.price(1, resume=first.last).column("storage_schedules", "opening_mwh")
    assert opening_mwh == [50 - 3 * 50 / 12]
