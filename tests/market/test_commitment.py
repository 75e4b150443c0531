"""Unit commitment, with answers worked by hand. BASE can always serve what others do not."""

from datetime import date

import pytest

from tests.market.markets import at, demand, units
from tests.support.cases import DAY, series
from twosettle.market_time import OperatingDay

NO_RELAXATION = {"fast_start_pricing": False}


def peaker(market, mw, columns, values, settings=None, prior=None, **tables):
    """100 MW at $10 that is always on, and a 20 to 50 MW unit at $30."""
    fleet = units("BASE,A,0,100,10", f"PEAK,A,20,50,30,{values}", columns=columns)
    return market(
        NO_RELAXATION | (settings or {}), prior=prior, **fleet, bids=demand(mw), **tables
    ).clear()


def test_no_load_and_start_costs_are_in_the_objective(market):
    cleared = peaker(market, [50, 130, 50], "no_load_cost,startup_cost,initial_h", "7,500,-5")
    assert cleared.hours_online("PEAK") == [1]
    assert cleared.cost == 23 * 500 + (1000 + 30 * 30 + 7 + 500)
    assert cleared.column("clearings", "gap") == [pytest.approx(0, abs=1e-9)]


def test_minimum_run_holds_through_the_last_hour_though_load_falls(market):
    cleared = peaker(market, [50] * 21 + [130, 50], "min_run_h,initial_h", "4,-5")
    assert cleared.hours_online("PEAK") == [21, 22, 23]


def test_minimum_run_and_down_times_hold_from_history(market):
    assert peaker(market, 50, "min_run_h,initial_h", "4,1.5").hours_online("PEAK") == [0, 1, 2]
    resting = peaker(market, 130, "min_down_h,initial_h", "4,-2")
    assert resting.hours_online("PEAK") == list(range(2, 24))
    assert resting.column("shortfalls", "mw") == [30, 30]


def test_minimum_down_time_bridges_a_short_valley(market):
    cleared = peaker(market, [130, 50, 50, 130, 50], "min_down_h,initial_h", "3,5")
    assert cleared.hours_online("PEAK") == [0, 1, 2, 3]


def test_a_blank_history_leaves_the_first_hour_free(market):
    cleared = peaker(market, [130, 50], "startup_cost,min_run_h", "500,4")
    assert cleared.hours_online("PEAK") == [0]
    assert cleared.cost == 1000 + 900 + 23 * 500


@pytest.mark.parametrize(("offline_h", "cost"), [(1, 10), (2, 10), (3, 20), (5, 20), (6, 40)])
def test_hot_warm_and_cold_starts(market, offline_h, cost):
    columns = "startup_cost,warm_startup_cost,warm_after_h,cold_startup_cost,cold_after_h,initial_h"
    within_day = peaker(market, [130, *[50] * offline_h, 130, 50], columns, "10,20,3,40,6,9")
    assert within_day.cost == 2 * 1900 + 22 * 500 + cost
    from_history = peaker(market, [130, 50], columns, f"10,20,3,40,6,-{offline_h}")
    assert from_history.cost == 1900 + 23 * 500 + cost


def test_start_and_notification_time_count_from_when_results_post(market):
    # 13:30 the day before + 4 h + 9 h is 02:30, so the first whole hour is 03:00.
    cleared = peaker(market, 130, "notification_time_h,start_time_h,initial_h", "4,9,-24")
    assert cleared.hours_online("PEAK")[0] == 3


def test_the_step_from_the_initial_state_is_a_ramp(market):
    fleet = units(
        "SLOW,A,0,200,10,0.5,24,40",
        "FAST,A,0,200,50",
        columns="ramp_mw_per_min,initial_h,initial_mw",
    )
    cleared = market(**fleet, bids=demand(150)).clear()
    assert cleared.mw("SLOW")[:5] == [70, 100, 130, 150, 150]
    assert cleared.lmp()[:5] == [50, 50, 50, 10, 10]


def test_a_unit_ramps_down_to_its_minimum_before_it_stops(market):
    fleet = units(
        "DEAR,A,60,200,50,0.5,24,140",
        "CHEAP,A,0,200,10",
        columns="ramp_mw_per_min,initial_h,initial_mw",
    )
    assert market(**fleet, bids=demand(150)).clear().mw("DEAR")[:4] == [110, 80, 60, 0]


def test_start_and_stop_limits(market):
    fleet = units(
        "G,A,20,100,10,30,45,-9", "H,A,0,200,50", columns="startup_mw,shutdown_mw,initial_h"
    )
    assert market(**fleet, bids=demand([150, 150, 150, 0])).clear().mw("G")[:4] == [30, 100, 45, 0]


def test_daily_energy_goes_to_the_dearest_hours(market):
    fleet = units("HYDRO,A,0,50,1,80", "MID,A,0,100,20", "TOP,A,0,100,90", columns="max_daily_mwh")
    cleared = market(**fleet, bids=demand([90, 150, 150, 90])).clear()
    assert sum(cleared.mw("HYDRO")[1:3]) == sum(cleared.mw("HYDRO")) == 80
    assert cleared.lmp()[:4] == [20, 90, 90, 20]


def test_hourly_offers_replace_the_standing_one(market):
    offers = f"unit,mw,price,start\nG,100,20,\nG,40,25,{at(1)}\nG,100,35,{at(1)}"
    cleared = market(**units("G,A,0,100,0") | {"offers": offers}, bids=demand(50)).clear()
    assert cleared.lmp()[:3] == [20, 35, 20]


def test_self_committed_can_set_the_price_and_must_run_cannot(market):
    for status, mw, lmp in (("self_committed", 50, 30), ("must_run", 20, 90)):
        fleet = units(
            "BASE,A,0,100,10", f"OWN,A,20,80,30,{status}", "TOP,A,0,99,90", columns="status"
        )
        cleared = market(**fleet, bids=demand([150, 50])).clear()
        assert (cleared.mw("OWN")[:2], cleared.lmp()[:2]) == ([mw, 20], [lmp, 10])


def test_a_unit_online_at_zero_is_stored_as_online(market):
    fleet = units(
        "BASE,A,0,100,10", "IDLE,A,0,80,30,self_committed,5", columns="status,no_load_cost"
    )
    cleared = market(**fleet, bids=demand(50)).clear()
    assert set(cleared.online("IDLE")) == {True}
    assert set(cleared.mw("IDLE")) == {0}


def test_an_outage_wins_over_minimum_times_ramps_and_self_commitment(market):
    columns = "status,min_run_h,min_down_h,ramp_mw_per_min,initial_h,initial_mw"
    fleet = units("G,A,50,100,10,self_committed,8,8,0.1,1,100", "H,A,0,200,50", columns=columns)
    outages = f"kind,equipment,start,end\nunit,G,{at(2, 30)},{at(4)}"
    cleared = market(**fleet, bids=demand(150), outages=outages).clear()
    assert cleared.mw("G")[:6] == [100, 100, 0, 0, 50, 56]


def test_hourly_limits_win_over_a_ramp(market):
    fleet = units(
        "G,A,0,100,10,0.1,24,100", "H,A,0,200,50", columns="ramp_mw_per_min,initial_h,initial_mw"
    )
    limits = f"start,unit,min_mw,max_mw\n{at(1)},G,,20\n{at(2)},G,90,"
    cleared = market(**fleet, bids=demand(150), unit_hours=limits).clear()
    assert cleared.mw("G")[:4] == [100, 20, 90, 96]


def test_an_emergency_segment_is_used_last_and_then_sets_the_price(market):
    fleet = units("G,A,0,100,0,120", "H,A,0,50,900", columns="emergency_max_mw")
    fleet["offers"] = "unit,mw,price\nG,100,20\nG,120,1200\nH,50,1500"
    cleared = market(**fleet, bids=demand([140, 160])).clear()
    assert (cleared.mw("G")[:2], cleared.lmp()[:2]) == ([100, 110], [1500, 1500])
    fleet["offers"] = "unit,mw,price\nG,100,20\nG,120,1200\nH,50,900"
    assert market(**fleet, bids=demand([140, 160])).clear().lmp()[:2] == [900, 1200]


def test_offer_caps(market):
    fleet = units("CAPPED,A,0,100,500,80", "DEAR,A,0,100,2600", columns="offer_cap")
    cleared = market(**fleet, bids=demand([50, 150])).clear()
    assert cleared.lmp()[:2] == [80, 2000]
    assert cleared.first("offers_used", "unit", "price") == {"CAPPED": 80, "DEAR": 2600}


def test_sloped_offers_meet_at_one_price(market):
    # 20 + 0.1 a = 24 + 0.2 b and a + b = 130 give a = 100, b = 30.
    fleet = units("A,A,0,200,0,sloped", "B,A,0,100,0,sloped", columns="curve")
    fleet["offers"] = "unit,mw,price\nA,0,20\nA,200,40\nB,0,24\nB,100,44"
    cleared = market(**fleet, bids=demand([130, 25.5, 130])).clear()
    assert cleared.lmp()[:2] == pytest.approx([30, 22.55], abs=2e-6)
    assert cleared.dispatch() == {"A": 100, "B": 30}
    assert cleared.cost == pytest.approx(23 * (100 * 25 + 30 * 27) + 25.5 * 21.275, abs=0.01)


def test_a_fast_start_unit_prices_its_start_and_no_load_cost(market):
    # Half committed in the pricing run: 30 + (100 + 400) / 50.
    cleared = peaker(
        market,
        [50, 125, 50],
        "no_load_cost,startup_cost,initial_h",
        "100,400,-5",
        {"fast_start_pricing": True},
    )
    assert cleared.lmp()[:3] == [10, 40, 10]
    slow = peaker(
        market, [50, 125, 50], "no_load_cost,start_time_h", "100,1.5", {"fast_start_pricing": True}
    )
    assert slow.lmp()[1] == 30


def test_a_relaxed_offer_stays_under_the_cap(market):
    cleared = peaker(
        market, 125, "no_load_cost", "900000", {"fast_start_pricing": True, "unserved_penalty": 1e6}
    )
    assert set(cleared.lmp()) == {2000}


def test_the_price_at_the_edge_of_a_step_is_that_of_the_next_mw(market):
    fleet = units("A,A,0,100,10", "B,A,0,100,30")
    # With nothing left to serve a next MW, it is that of the last.
    assert market(**fleet, bids=demand([0, 100, 200])).clear().lmp()[:3] == [10, 30, 30]
    rigid = market(**units("A,A,100,100,25,must_run", columns="status"), bids=demand(100))
    assert set(rigid.clear().lmp()) == {25}


def test_look_ahead_keeps_a_unit_on_for_tomorrow(market):
    fleet = units("BASE,A,0,100,10", "PEAK,A,20,50,30,5000,24", columns="startup_cost,initial_h")
    tomorrow = demand(130, day=DAY.shifted(1)).split("\n", 1)[1]
    bids = demand([130] * 22 + [50]) + "\n" + tomorrow
    assert market(**fleet, bids=bids).clear().hours_online("PEAK")[-1] == 21
    ahead = market({"look_ahead_h": 2}, **fleet, bids=bids).clear()
    assert ahead.hours_online("PEAK") == list(range(24))
    assert ahead.cost == 24 * 1900 + 2 * (300 + 600)
    cut = market({"look_ahead_h": 30}, **fleet, bids=bids).clear()
    assert "looked 24 of 30 hours" in cut.warned["look_ahead_cut"]


def test_yesterdays_final_state_replaces_the_initial_one(market):
    yesterday = peaker(market, [50] * 23 + [130], "min_run_h,initial_h", "4,-9")
    today = peaker(market, 50, "min_run_h,initial_h", "4,-9", prior=yesterday.last["unit_states"])
    assert today.hours_online("PEAK") == [0, 1, 2]


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 10), 23), (date(2024, 11, 3), 25)])
def test_clock_change_days(market, day, hours):
    day = OperatingDay(day, "America/New_York")
    cleared = market(day=day, **units("G,A,0,100,10"), bids=demand(50, day=day)).clear()
    assert (len(cleared.lmp()), cleared.cost) == (hours, hours * 500)


def test_a_day_that_cannot_be_served_still_solves(market):
    fleet = units("G,A,60,100,10,self_committed", columns="status")
    cleared = market(**fleet, bids=demand([130, 40, 80])).clear()
    assert cleared.lmp()[:3] == [3700, -3700, 10]
    assert cleared.column("shortfalls", "kind") == ["unserved", "surplus"]
    assert cleared.column("shortfalls", "mw") == [30, 20]
    assert cleared.column("awards", "mw", kind="demand")[:2] == [100, 40]
    assert "30.000 MW at 2024-07-10T00:00-04:00: A." in cleared.warned["unserved_load"]


def test_the_reliability_commitment_adds_the_unit_that_is_cheapest_to_have_on(market):
    fleet = units(
        "BASE,A,0,100,10",
        "LEAN,A,10,80,90,50,2",
        "HEAVY,A,40,80,40,50,2",
        "QUICK,A,5,10,99,50",
        columns="no_load_cost,start_time_h",
    )
    forecast = series("pnode,mw", lambda hour: [f"A,{ {5: 108, 6: 150}.get(hour, 90) }"])
    tables = {"bids": demand(90), "load_forecast": forecast}
    cleared = market(**fleet, **tables).clear()
    lmps = cleared.results["lmps"]
    assert cleared.commit().last["reliability_commitments"].rows() == [(DAY.hours()[6], "LEAN")]
    assert cleared.results["lmps"].equals(lmps)
    # 40 MW x $5 is now less than 10 MW x $90.
    rebids = f"unit,mw,price,start\nHEAVY,80,5,{at(6)}"
    rebid = market(**fleet, **tables, rebids=rebids).clear().commit()
    assert rebid.column("reliability_commitments", "unit") == ["HEAVY"]
