"""Storage in the day-ahead market. Each expected figure is worked by hand."""

import pytest

from tests.market.markets import Market, at, demand, units
from tests.storage.cases import DAY_MW, FLAT_MW, battery, cleared, levels, tables
from tests.support.cases import DAY, series
from twosettle.day_ahead import clear
from twosettle.tables import Results

WITHOUT = 20 * (2 * 200 + 22 * 300) + 60 * (21 * 50 + 200) + 100 * 100


def test_it_buys_cheap_and_sells_dear_within_its_limits(tmp_path):
    run = cleared(tmp_path, storage=battery(discharge_efficiency=0.9, cost=2))
    # 100 MWh store 80 and give 72: 50 at the peak, and the rest at $60.
    assert run.mw("BAT")[:2] == [-50, -50] and run.mw("BAT")[18] == 50
    assert levels(run)[1] == 80 and levels(run)[-1] == 0
    assert run.cost == pytest.approx(WITHOUT + 100 * 20 - 50 * 100 - 22 * 60 + 72 * 2)
    assert run.column("awards", "mw", unit="BAT")[0] == -50


@pytest.mark.parametrize(
    ("hourly_mw", "hour", "lmp"),
    [
        # Discharging: its next MWh is bought at $20, through both efficiencies, and costs $2.
        ([*[200] * 14, 310, 200], 14, 20 / 0.8 / 0.9 + 2),
        # Charging: a MWh less would be one that it cannot sell at $60.
        ([290, 350], 0, (60 - 2) * 0.9 * 0.8),
    ],
)
def test_it_sets_the_price_either_way(tmp_path, hourly_mw, hour, lmp):
    run = cleared(tmp_path, hourly_mw, storage=battery(discharge_efficiency=0.9, cost=2))
    assert run.lmp()[hour] == pytest.approx(lmp, abs=1e-5)
    assert run.first("marginal_resources", "resource", "kind", hour) == {"BAT": "storage"}


def test_paid_to_take_energy_it_goes_one_way_at_a_time(tmp_path):
    wind = units("W,A,0,500,-30,self_committed", columns="status")
    run = cleared(tmp_path, FLAT_MW, settings={"mip_gap": 0}, **wind)
    # Thirteen hours take 650 MWh, and the other eleven give back the 520 that were stored.
    # Fourteen could take only what ten give back: 500 / 0.8.
    assert run.cost == pytest.approx(-30 * (24 * 200 + 650 - 520), abs=0.01)
    assert set(run.lmp()) == {-30}


def test_a_tie_is_no_reason_to_cycle(tmp_path):
    run = cleared(tmp_path, [100, 200, 290], storage=battery(charge_efficiency=1, initial_mwh=50))
    assert set(run.mw("BAT")) == {0}


def test_it_ends_at_its_final_level_or_as_near_as_it_can(tmp_path):
    run = cleared(tmp_path / "met", storage=battery(final_mwh=30))
    assert levels(run)[-1] == 30 and not run.warned
    run = cleared(tmp_path / "missed", storage=battery(max_charge_mw=2, final_mwh=100))
    assert levels(run)[-1] == pytest.approx(24 * 2 * 0.8)
    assert "38.400 MWh" in run.warned["final_level_missed"] and max(run.lmp()) == 100


def test_load_comes_before_its_final_level(tmp_path):
    run = cleared(tmp_path, [*[800] * 23, 830], storage=battery(initial_mwh=100))
    assert run.mw("BAT")[-1] == 30 and run.last["shortfalls"].is_empty()


def test_a_self_schedule_is_taken_at_any_price_as_far_as_the_level_allows(tmp_path):
    asked = {3: ["BAT,-50"], 4: ["BAT,25"], 5: ["BAT,25"]}
    run = cleared(tmp_path, storage_self_schedules=series("unit,mw", lambda h: asked.get(h, [])))
    assert run.mw("BAT") == [0, 0, 0, -50, 25, 15, *[0] * 18]
    assert run.cost == pytest.approx(WITHOUT + 60 * 10)
    assert "10.000 MWh" in run.warned["self_schedule_cut"]
    assert set(run.column("schedules", "exclusion", unit="BAT")) == {"must_run"}


def test_an_outage_idles_it(tmp_path):
    run = cleared(tmp_path, outages=f"kind,equipment,start,end\nunit,BAT,{at(1)},{at(2)}")
    assert run.mw("BAT")[:2] == [-50, 0] and not run.online("BAT")[1]


def test_reserve_has_half_an_hour_of_energy_behind_it(tmp_path):
    fleet = units("G1,A,0,300,20,self_committed,false", columns="status,offers_reserve")
    run = cleared(
        tmp_path,
        FLAT_MW,
        storage=battery(max_mwh=20, initial_mwh=20, discharge_efficiency=0.9),
        reserve_curves="product,zone,mw,price\nsynchronized,RTO,60,850\nprimary,RTO,70,850",
        **fleet,
    )
    assert set(run.column("reserve_awards", "mw")) == {20 * 0.9 / 0.5}
    assert set(run.column("reserve_awards", "product")) == {"synchronized"}


def test_the_next_day_starts_from_the_scheduled_level(tmp_path):
    first = cleared(tmp_path / "first", storage=battery(final_mwh=30))
    day = DAY.shifted(1)
    second = Market(tmp_path / "second", day=day, **tables(bids=demand(DAY_MW, day=day)))
    found = clear(second.inputs, Results({"prior_unit_states": first.last["unit_states"]}))
    opening, closing = found["storage_schedules"]["opening_mwh", "stored_mwh"]
    assert (opening[0], closing[-1]) == (30, 30)


@pytest.mark.parametrize(("forecast_mw", "hours"), [(350, 0), (351, 1)])
def test_the_reliability_commitment_counts_its_schedule(tmp_path, forecast_mw, hours):
    fleet = units(
        "G1,A,0,300,20,self_committed", "SLOW,A,10,99,500,,3", columns="status,start_time_h"
    )
    forecast = series("pnode,mw", lambda h: [f"A,{forecast_mw if h == 18 else 200}"])
    run = cleared(tmp_path, [*[200] * 18, 350, 200], load_forecast=forecast, **fleet).commit()
    assert run.last["reliability_commitments"].height == hours
