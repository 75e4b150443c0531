"""Files as analysts have them: read exactly, or refused with a remedy that is safe to follow."""

from datetime import date, datetime
from decimal import Decimal as D

import pytest

import twosettle
from tests.inputs.exports import VALUES, awards, export, meters, prices
from tests.support.reading import DATA_MINER, only_finding, price_row, read, values
from twosettle.errors import InputError

DAY = date(2024, 7, 15)
FIRST_UTC = datetime(2024, 7, 15, 4)
QUARTERS = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1441, 15)]
RULE = f'[[files]]\npath = "usage.csv"\ntable = "meters"\n{VALUES}\n'


def settle(folder, files, toml=None, day=DAY):
    """The day's total at $20 day-ahead and $30 in real time, and the names of its warnings."""
    days = (14, 15, 16)
    read(
        folder,
        {"prices_da.csv": prices(20, days), "prices_rt.csv": prices(30, days), **files},
        day,
        toml,
    )
    results = twosettle.settle(folder, day)
    return results["line_items"]["amount"].sum(), {warning.check for warning in results.warnings}


def checks(inputs):
    return {finding.check: finding.severity for finding in inputs.findings}


@pytest.mark.parametrize(
    "clocks", [QUARTERS[:-1], QUARTERS[1:], [*QUARTERS[1:-1], "00:00"]], ids=["0", "24", "00"]
)
def test_a_column_for_each_quarter_hour(tmp_path, clocks):
    text = f"Date,{','.join(clocks)}\n7/15/2024,{','.join(map(str, range(96)))}\n"
    assert checks(read(tmp_path, {"usage.csv": text}, DAY, RULE)) == {"unit_unknown": "refuse"}
    inputs = read(tmp_path, {}, DAY, RULE.replace(" }", ', measure = "kW" }'))
    rows = values(inputs, "meters", "start_utc", "mwh", "minutes")
    assert rows[:2] == [(FIRST_UTC, 0, 15), (FIRST_UTC.replace(minute=15), D("0.00025"), 15)]
    assert rows[-1] == (datetime(2024, 7, 16, 3, 45), D("0.02375"), 15)


def test_hour_columns_under_a_title_in_kwh_are_not_taken_for_mwh(tmp_path):
    hours = ",".join(f"HE{hour}" for hour in range(1, 25))
    text = f"Usage in kWh\naccount,kind,pnode,date,{hours}\nA,load,1,2024-07-15{',5' * 24}\n"
    assert only_finding(read(tmp_path, {"meters.csv": text}, DAY)).check == "unit_unknown"


def test_two_rules_read_two_series_from_one_file(tmp_path):
    text = export("End,In (kWh),Out (kWh)", lambda _, end: f"{end:%F %R},500,20", 30)
    head, columns = RULE, 'columns = {{ "In (kWh)" = "{}", "Out (kWh)" = "{}" }}\n'
    rule = head + columns.format("kwh", "ignore")
    rule += head.replace("load", "generation") + columns.format("ignore", "kwh")
    rows = values(read(tmp_path, {"usage.csv": text}, DAY, rule), "meters", "kind", "mwh")
    assert sorted(rows) == [("generation", D("0.02"))] * 48 + [("load", D("0.5"))] * 48


@pytest.mark.parametrize("midnight", ["00:00", "24:00"])
def test_times_that_look_like_ends_are_asked_about(tmp_path, midnight):
    def row(start, end):
        return f"{start:%F},{f'{end:%R}'.replace('00:00', midnight)},A,load,1,{start.hour}"

    files = {"meters.csv": export("date,time,account,kind,pnode,mwh", row)}
    refusals = read(tmp_path, files, DAY).unreadable
    assert refusals and all("stamps" in finding.remedy for finding in refusals)
    told = read(tmp_path, files, DAY, 'stamps = "end"')
    assert values(told, "meters", "start_utc", "mwh") == list(
        zip(told.day.hours(), range(24), strict=True)
    )


@pytest.mark.parametrize("heading", ["Wh", "GWh", "Peak kW", "Register (kWh)", "Usage", "kVAh"])
def test_no_remedy_renames_another_quantity_to_mwh(tmp_path, heading):
    text = meters(header=f"start,account,kind,pnode,{heading}")
    finding = only_finding(read(tmp_path, {"meters.csv": text}, DAY))
    assert finding.severity == "refuse" and "the unit that its values are in" in finding.remedy


@pytest.mark.parametrize("unit", ["mw", "kw", "mwh"])
def test_a_header_alone_does_not_advise_billing_meters_as_awards(tmp_path, unit):
    text = meters(header=f"start,account,kind,pnode,{unit}")
    finding = only_finding(read(tmp_path, {"site.csv": text}, DAY))
    assert finding.severity == "refuse" and "`meters` or " in finding.remedy


def test_a_second_copy_stops_the_day_until_it_is_set_aside(tmp_path):
    finding = only_finding(
        read(tmp_path, {"meters.csv": meters(), "meters (1).csv": meters(2)}, DAY)
    )
    assert (finding.severity, finding.file) == ("refuse", "meters (1).csv")
    (tmp_path / "meters (1).csv").rename(tmp_path / "meters.old.csv")
    assert not read(tmp_path, {}, DAY).unreadable


@pytest.mark.parametrize(("total", "found"), [(24, {}), (25, {"total_differs": "refuse"})])
def test_a_total_row_is_checked_and_skipped(tmp_path, total, found):
    inputs = read(tmp_path, {"meters.csv": f"{meters()}Total,,,24,{total}\n"}, DAY)
    assert checks(inputs) == found and inputs["meters"].height == 24


def test_one_wrong_keyword_is_one_finding(tmp_path):
    assert (
        only_finding(read(tmp_path, {"meters.csv": meters().replace("load", "laod")}, DAY)).row == 2
    )


@pytest.mark.parametrize("pnode", ["51288.0", '"51,288"', "western  hub"])
def test_a_pnode_is_found_in_a_download_in_a_subfolder(tmp_path, pnode):
    files = {"July/rt.csv": DATA_MINER + price_row("16:00", 30, name="WESTERN HUB")}
    files["meters.csv"] = f"start,account,kind,pnode,mwh\n2024-07-10 12:00,A,demand,{pnode},1\n"
    assert values(read(tmp_path, files), "meters", "pnode", "kind") == [("51288", "load")]


def test_a_name_that_two_pnodes_have_is_refused(tmp_path):
    files = {"rt.csv": DATA_MINER + price_row("16:00", 30) + price_row("16:00", 31, pnode=7)}
    files["meters.csv"] = "start,account,kind,pnode,mwh\n2024-07-10 12:00,A,load,Hub,1\n"
    assert only_finding(read(tmp_path, files)).check == "ambiguous_pnode"


def test_hub_definitions_are_fixed_aggregates(tmp_path):
    text = "Hubs\nHub,Hub Pnode ID,Bus Pnode ID,Factor,Zone\nWEST,9,1,0.25,AEP\nWEST,9,2,0.75,APS\n"
    rows = values(
        read(tmp_path, {"hubs.csv": text}), "aggregates", "aggregate", "bus", "weight", "zone"
    )
    assert rows == [("9", "1", D("0.25"), None), ("9", "2", D("0.75"), None)]


def test_a_day_between_two_with_readings_is_a_gap(tmp_path):
    files = {"meters/a.csv": meters(days=(14, 15, 16)), "meters/b.csv": meters(2, (14, 16), "B")}
    with pytest.raises(InputError, match=r"before and after 2024-07-15.*account B") as refusal:
        settle(tmp_path, files)
    assert "no_series_skips_the_day" in {finding.check for finding in refusal.value.findings}
    total, warnings = settle(tmp_path, {}, 'missing_meters = "estimate"')
    assert total == 24 * 30 and "estimated_meter" in warnings


@pytest.mark.parametrize(
    ("files", "check"),
    [
        ({"meters/a.csv": meters(), "meters/b.csv": meters(1, (14,), "B")}, "series_ended"),
        ({"meters/a.csv": meters(1, (14,)), "meters/b.csv": meters(1000)}, "energy_jumped"),
        ({"meters.csv": meters(), "awards_da.csv": awards(days=(14,))}, "awards_ended"),
        ({"meters.csv": meters(), "awards_da.csv": awards(days=())}, "awards_ended"),
    ],
)
def test_what_ends_or_jumps_is_warned_of(tmp_path, files, check):
    assert checks(read(tmp_path, files, DAY)) == {check: "warn"}


def test_a_meter_far_from_its_award_is_billed_with_a_warning(tmp_path):
    total, warnings = settle(tmp_path, {"meters.csv": meters(1000), "awards_da.csv": awards()})
    assert total == 24 * (20 + 999 * 30) and "meters_are_near_their_awards" in warnings


def test_an_estimate_fills_the_gap_and_keeps_every_reading(tmp_path):
    text = export("start,account,kind,pnode,mw", lambda s, _: f"{s:%F %R},ACME,load,1,8", 15)
    files = {
        "meters.csv": text.replace("2024-07-15 09:15,ACME,load,1,8\n", ""),
        "awards_da.csv": awards(4),
    }
    total, warnings = settle(tmp_path, files, 'missing_meters = "estimate"')
    # 95 quarters are 1 MWh over the award, and the other is taken to meet it.
    assert total == 24 * 4 * 20 + 95 * 30 and "estimated_meter" in warnings


def test_a_battery_that_nets_to_zero_is_told_that_it_was_balanced_hourly(tmp_path):
    def power(start, _):
        return f"{start:%F %R},ACME,generation,1,{1 if start.minute < 30 else -1}"

    files = {"meters.csv": export("start,account,kind,pnode,mw", power, 5)}
    header = "start,pnode,energy,congestion,loss"
    files["prices_rt.csv"] = export(header, lambda s, _: f"{s:%F %R},1,{s.minute},0,0", 5)
    total, warnings = settle(tmp_path, files)
    assert total == 0 and "balanced_hourly" in warnings and "nothing_to_bill" not in warnings


@pytest.mark.parametrize(
    ("title", "heading", "cell", "hours_behind_utc"),
    [
        ("Time zone: UTC", "start", "", 0),
        ("All times are in Central Standard Time", "start", "", 6),
        ("Created 07/16/2024 08:00 UTC", "start", "", 4),
        ("Time zone: UTC", "Start (America/Chicago)", "", 5),
        ("", "Start (Pacific Prevailing Time)", "", 7),
        ("", "start,Time Zone", ",Etc/UTC", 0),
    ],
)
def test_a_zone_is_honoured_wherever_it_is_stated(tmp_path, title, heading, cell, hours_behind_utc):
    text = f"{title}\n{heading},account,kind,pnode,mwh\n2024-07-15 12:00{cell},ACME,load,1,1\n"
    inputs = read(tmp_path, {"meters.csv": text}, DAY)
    assert list(inputs["meters"]["start_utc"]) == [datetime(2024, 7, 15, 12 + hours_behind_utc)]


def test_a_title_in_another_unit_than_the_column_is_warned_of(tmp_path):
    inputs = read(tmp_path, {"meters.csv": f"All values in kWh\n{meters()}"}, DAY)
    assert checks(inputs) == {"unit_contradicted": "warn"}


def test_ten_minute_meters_are_not_taken_for_five_minute_ones_with_gaps(tmp_path):
    text = export("start,account,kind,pnode,kwh", lambda at, _: f"{at:%F %R},ACME,load,1,5", 10)
    assert checks(read(tmp_path, {"meters.csv": text}, DAY)) == {"odd_interval": "refuse"}


def test_the_remedy_for_two_unnamed_meters_does_not_drop_one(tmp_path):
    both = meters() + meters(2).partition("\n")[2]
    with pytest.raises(InputError, match=r"If both count, give each .* its own `meter`"):
        settle(tmp_path, {"meters.csv": both})
