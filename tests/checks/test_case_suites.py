"""A case's own Great Expectations suites."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from tests.support.cases import series, write_case
from tests.support.two_buses import MARKET, NOON, NOON_UTC, POSITIONS, changed
from tests.support.workspaces import invoke, outcomes, publish
from twosettle.checks import check_inputs
from twosettle.errors import InputError, MissingDataError
from twosettle.market_time import OperatingDay

EXAMPLES = Path(__file__).parents[2] / "examples"
SPIKE = POSITIONS["meters"].replace(f"{NOON},LSE,load,B,100", f"{NOON},LSE,load,B,150.1")


def expect(kind, extra=None, **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs} | (extra or {})


def at_most(limit, extra=None, **kwargs):
    return expect("column_values_to_be_between", extra, column="mwh", max_value=limit, **kwargs)


def save(folder, *expectations, name="meters.json"):
    (folder / "expectations").mkdir(parents=True, exist_ok=True)
    (folder / "expectations" / name).write_text(json.dumps({"expectations": expectations}))


def findings(folder, *expectations):
    save(folder, *expectations)
    return check_inputs("settle", changed(folder, POSITIONS, meters=SPIKE)).findings


def test_a_failing_row_is_named_by_file_row_and_column(tmp_path):
    (found,) = findings(tmp_path, at_most(150), at_most(150.1))
    assert found.check == "expectations.meters.mwh.values_to_be_between"
    assert (found.file, found.row, found.column) == ("meters.csv", 14, "mwh")
    assert (found.severity, found.start_utc, found.account) == ("refuse", NOON_UTC, "LSE")
    assert "mwh is 150.1" in found.message


@pytest.mark.parametrize(
    "extra", [{"severity": "warning"}, {"severity": "info"}, {"meta": {"severity": "warn"}}]
)
def test_a_lesser_severity_warns(tmp_path, extra):
    assert [f.severity for f in findings(tmp_path, at_most(150, extra))] == ["warn"]


def test_the_whole_table_is_judged(tmp_path):
    (found,) = findings(
        tmp_path,
        at_most(150, mostly=0.95),  # 23 of 24
        expect("table_row_count_to_equal", value=24),
        expect("column_sum_to_be_between", column="mwh", max_value=2450),
    )
    assert found.file == "expectations/meters.json"
    assert "2450.1" in found.message


@pytest.mark.parametrize(("kind", "rows"), [("load", [14]), ("generation", [])])
def test_a_row_condition_picks_rows(tmp_path, kind, rows):
    own = {"type": "comparison", "column": {"name": "kind"}, "operator": "==", "parameter": kind}
    text = f'kind == "{kind}" and mwh > 120'
    found = findings(
        tmp_path,
        at_most(150, row_condition=own),
        at_most(150, row_condition=text, condition_parser="pandas"),
    )
    assert [f.row for f in found] == rows * 2


@pytest.mark.parametrize(
    ("expectation", "words"),
    [
        (expect("column_values_to_be_betwen", column="mwh"), "expect_column_values_to_be_between?"),
        (expect("column_values_to_not_be_null", {"severity": "info"}, column="kwh"), "kwh"),
        (at_most(1, limit_of=3), "limit_of"),
        (at_most(1, {"severity": "fatal"}), "Use critical, warning or info"),
        ({"kwargs": {}}, "lacks its type"),
    ],
)
def test_an_expectation_that_cannot_run_refuses_the_day(tmp_path, expectation, words):
    (found,) = findings(tmp_path, expectation)
    assert (found.severity, found.file) == ("refuse", "expectations/meters.json")
    assert words in str(found)


def test_a_row_condition_runs_no_code(tmp_path):
    code = f"mwh.to_csv({str(tmp_path / 'written')!r}) == 1"
    nested = {"type": "or", "conditions": [{"type": "pass_through", "pass_through_filter": code}]}
    found = findings(
        tmp_path,
        at_most(1, row_condition=code, condition_parser="pandas"),
        at_most(1, row_condition=nested),
    )
    assert ["may only compare" in f.message for f in found] == [True, True]
    assert not (tmp_path / "written").exists()


def test_a_misnamed_or_damaged_suite_is_refused(tmp_path):
    save(tmp_path, name="meter.json")
    (tmp_path / "expectations" / "prices_rt.json").write_text('{\n"expectations": [')
    misnamed, damaged = check_inputs("settle", changed(tmp_path, POSITIONS)).refusals
    assert "Did you mean `meters`?" in misnamed.remedy
    assert (damaged.file, damaged.row) == ("expectations/prices_rt.json", 2)


def test_the_repeated_hour_is_two_times_and_look_ahead_rows_are_left_out(tmp_path):
    day = OperatingDay(date(2024, 11, 3), "America/New_York")
    save(
        tmp_path,
        expect("column_values_to_be_unique", column="start"),
        expect("table_row_count_to_equal", value=25),
        name="bids.json",
    )
    today, tomorrow = (
        series("account,kind,pnode,mw", ["LSE,demand,B,100"], day=d) for d in (day, day.shifted(1))
    )
    bids = today + tomorrow[tomorrow.index("\n") :]
    inputs = changed(tmp_path, MARKET, {"look_ahead_h": 2}, bids=bids, rt_load=None, day=day)
    assert inputs["bids"].height == 27
    own = [o for o in check_inputs("clear", inputs).outcomes if o.name.startswith("expectations")]
    assert [o.passed for o in own] == [True, True]


def test_a_count_waits_for_the_whole_day_and_meters_for_settlement(tmp_path):
    save(tmp_path, expect("table_row_count_to_equal", value=48), name="rt_load.json")
    save(tmp_path, at_most(1))
    inputs = changed(tmp_path, MARKET, meters=SPIKE)
    assert not check_inputs(["clear", "price"], inputs, through_utc=NOON_UTC).findings
    with pytest.raises(MissingDataError, match="It is 24"):
        check_inputs(["clear", "price"], inputs).raise_if_refused()


def test_a_changed_suite_is_run_on_a_settled_day_and_a_reformatted_one_is_not(tmp_path):
    case = write_case(tmp_path / "case", **POSITIONS)
    save(case, at_most(100))
    publish(case, tmp_path / "ws")
    save(case, at_most(100, {"id": "new", "severity": "critical"}))
    assert [o.action for o in outcomes(case, tmp_path / "ws")] == ["unchanged"]
    save(case, at_most(99))
    with pytest.raises(InputError, match="24 findings"):
        publish(case, tmp_path / "ws")


def test_the_example_is_refused_waived_and_shown_in_data_docs(tmp_path):
    case, day = tmp_path / "acme", date(2024, 7, 16)
    shutil.copytree(EXAMPLES / "shadow-settlement" / "case", case)
    shutil.copytree(EXAMPLES / "own-checks" / "expectations", case / "expectations")
    save(
        case,
        expect("table_row_count_to_equal", {"description": "<b>$1</b>"}, value=24),
        name="prices_rt.json",
    )
    with pytest.raises(InputError, match=r"contracted 212 MW\. Here mwh is 214\.469"):
        publish(case, tmp_path / "ws", day)
    options = ("--day", day, "-w", tmp_path / "ws")
    name = "expectations.meters.within_contract"
    assert invoke("waive", name, "--reason", "Heat wave", *options).exit_code == 0
    publish(case, tmp_path / "ws", day)
    shown = invoke("checks", *options).stdout
    assert f"{name} (waived)" in shown
    assert "expectations.meters.mwh.sum_to_be_between (warn)" in shown
    site = Path(invoke("checks", "--data-docs", *options).stdout.strip()).parent
    (path,) = site.glob("validations/*_icc/*/*/*.html")
    page = path.read_text(encoding="utf-8")
    assert "Load is within the contracted 212 MW. (refuse, waived)" in page
    assert "&lt;b&gt;$1&lt;/b&gt;" in page
    assert "<b>$1" not in page
