"""Expected values are read from, or worked by hand from, NREL's own files."""

from datetime import date, datetime

import polars as pl
import pytest

from twosettle.checks import check_inputs
from twosettle.errors import InputError
from twosettle.importers.rts_gmlc import DEMO_DAY, import_rts_gmlc
from twosettle.inputs import read_day
from twosettle.tables import Results

MIDNIGHT = "2020-07-10T00:00-07:00"
STAGES = ("clear", "commit", "price", "settle")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rts")
    import_rts_gmlc(folder, DEMO_DAY)
    return folder


def table(case, name):
    return pl.read_csv(case / f"{name}.csv", infer_schema_length=None)


def test_the_whole_system_is_there(case):
    assert [len(table(case, name)) for name in ("buses", "branches", "units")] == [73, 120, 157]
    battery = ("313_STORAGE_1", "BATTERY_CO", 313, 50, 50, 150, 75, 0.85)
    assert table(case, "storage").rows() == [battery]
    assert table(case, "bids")["start"].n_unique() == 36
    assert table(case, "rt_load")["start"].n_unique() == 288


def test_a_coal_unit_costs_its_heat_rates_times_its_fuel_price(case):
    unit = table(case, "units").row(by_predicate=pl.col("unit") == "101_STEAM_3", named=True)
    offer = table(case, "offers").filter(unit="101_STEAM_3")
    fuel = 2.11399
    assert offer["mw"].to_list() == [45.333, 60.667, 76]
    assert offer["price"].to_list() == [round(rate * fuel, 2) for rate in (6.713, 8.028, 8.549)]
    at_minimum = unit["no_load_cost"] + 30 * offer["price"][0]
    assert at_minimum == pytest.approx(13.270 * 30 * fuel, abs=0.01)
    starts = [unit[f"{state}startup_cost"] for state in ("", "warm_", "cold_")]
    assert starts == [round(heat * fuel, 2) for heat in (3379.4, 4861.4, 5284.8)]
    assert (unit["warm_after_h"], unit["cold_after_h"]) == (10, 12)


def test_a_unit_that_is_cold_before_it_may_restart_has_only_cold_starts(case):
    unit = table(case, "units").filter(unit="113_CT_1")
    assert unit.select("startup_cost", "cold_after_h").row(0) == (round(1457.4 * 3.88722, 2), None)


def test_forecasts_and_actuals_are_the_datas_own(case):
    wind = {"start": MIDNIGHT, "unit": "317_WIND_1"}
    assert table(case, "unit_hours").filter(**wind)["max_mw"].item() == 649.8
    assert table(case, "rt_units").filter(**wind)["max_mw"].item() == 673.1
    forecast_mw = table(case, "load_forecast").filter(start=MIDNIGHT)["mw"].sum()
    assert forecast_mw == pytest.approx(1466.953 + 1484.889 + 1127.918, abs=0.01)


def test_regulation_takes_the_larger_of_up_and_down(case):
    required_mw = table(case, "regulation_requirements")["mw"]
    assert (len(required_mw), required_mw[0], required_mw[15]) == (24, 71, 80)


def test_customers_buses_and_derated_meters_hold_the_same_energy(case):
    today = pl.col("start").str.starts_with("2020-07-10")
    derates = table(case, "loss_derates").filter(today)
    zone = pl.format("AREA_{}", pl.col("pnode").replace("CITY_LOAD", "3").str.extract(r"(\d)"))
    meters = table(case, "meters").with_columns(zone=zone).join(derates, on=["start", "zone"])
    served_mwh = table(case, "rt_load")["mw"].sum() / 12
    assert table(case, "bus_loads").filter(today)["mw"].sum() == pytest.approx(served_mwh, abs=0.1)
    assert (meters["mwh"] * (1 - meters["factor"])).sum() == pytest.approx(served_mwh, abs=0.1)
    assert meters["mwh"].sum() > served_mwh * 1.01


def test_the_case_gives_credit_and_says_what_is_invented(case):
    settings = read_day(case, DEMO_DAY).settings
    assert "DOE/NREL/ALLIANCE" in settings.credit
    assert all(word in settings.invented for word in ("fixed seed", "DC line", "battery", "CSP"))
    assert "DATA USE DISCLAIMER AGREEMENT" in (case / "LICENSE.md").read_text(encoding="utf-8")


def test_a_day_is_the_same_whichever_days_come_with_it(case, tmp_path):
    import_rts_gmlc(tmp_path, DEMO_DAY, days=3)
    alone, among = read_day(case, DEMO_DAY), read_day(tmp_path, DEMO_DAY)
    for name, frame in alone.tables.items():
        assert frame.drop("source_row").equals(among[name].drop("source_row")), name
    last = read_day(tmp_path, date(2020, 7, 12))
    assert last["bids"]["start_utc"].max() == datetime(2020, 7, 13, 18)


@pytest.mark.parametrize("day", [date(2020, 1, 1), DEMO_DAY, date(2020, 12, 31)])
def test_the_input_checks_accept_the_first_day_the_last_and_the_demo(tmp_path, day):
    import_rts_gmlc(tmp_path, day)
    report = check_inputs(STAGES, read_day(tmp_path, day), Results(), waivers={})
    assert [str(finding) for finding in report.findings if finding.severity != "warn"] == []


@pytest.mark.parametrize(("day", "days"), [(date(2024, 7, 10), 1), (date(2020, 12, 31), 2)])
def test_days_outside_the_data_are_refused(tmp_path, day, days):
    with pytest.raises(InputError, match="covers 2020-01-01 to 2020-12-31"):
        import_rts_gmlc(tmp_path, day, days)


def test_an_incomplete_copy_of_the_data_is_refused(tmp_path):
    (tmp_path / "SourceData").mkdir()
    with pytest.raises(InputError, match=r"not a complete copy.*gen\.csv"):
        import_rts_gmlc(tmp_path / "case", DEMO_DAY, source=tmp_path)
