"""The ICC and OCC as wholes, through Great Expectations."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from tests.support.cases import DAY, day_inputs, series
from tests.support.two_buses import MARKET, NOON, NOON_UTC, POSITIONS, changed, without
from twosettle.checks import check_inputs, check_results
from twosettle.checks.verdicts import MAX_FINDINGS
from twosettle.contracts import result_contracts
from twosettle.errors import InputError, MissingDataError, ResultRefusedError
from twosettle.market_time import INTERVAL, OperatingDay
from twosettle.tables import Results

FIVE_MINUTE_LOAD = series("account,pnode,mw", ["LSE,B,100"], minutes=5)


def refusal(report):
    with pytest.raises(InputError) as raised:
        report.raise_if_refused()
    return raised.value


def test_a_sound_case_passes_every_stage_before_any_has_run(tmp_path):
    report = check_inputs(["clear", "commit", "price", "settle"], changed(tmp_path, MARKET))
    assert report.findings == ()
    assert {"units.key", "offers_do_not_fall"} <= {o.name for o in report.outcomes if o.passed}


def test_every_finding_is_listed_at_once(tmp_path):
    inputs = changed(
        tmp_path,
        MARKET,
        units="""unit,account,bus,min_mw,max_mw
            G,GEN,A,0,200
            H,GEN,Q,9,5
            G,GEN,A,0,200
            K,GEN,A,lots,5""",
        offers="unit,mw,price\nG,100,20\nG,200,10\nH,-5,1",
        bids=without(MARKET["bids"], NOON),
    )
    error = refusal(check_inputs("clear", inputs))
    assert not isinstance(error, MissingDataError)
    assert {(f.file, f.row, f.column) for f in error.findings} == {
        ("units.csv", 3, "bus"),
        ("units.csv", 3, "min_mw"),
        ("units.csv", 4, "unit"),
        ("units.csv", 5, "min_mw"),
        ("offers.csv", 3, "price"),
        ("offers.csv", 4, "mw"),
        ("bids.csv", None, "start"),
    }
    assert "duplicate row for unit G: it repeats row 2" in str(error)


def test_an_unreadable_file_fails_its_check_and_is_not_also_called_missing(tmp_path):
    report = check_inputs("clear", changed(tmp_path, MARKET, offers="unit,mw\nG,200"))
    assert [o.name for o in report.outcomes if not o.passed] == ["files_are_readable"]


def test_unreadable_input_is_refused_without_great_expectations(tmp_path):
    changed(tmp_path, MARKET, offers="unit,mw,price\nG,lots,20\nG,-1,20")
    program = f"""import sys, twosettle
print(sorted(f.row for f in twosettle.check({str(tmp_path)!r}, "{DAY}") if f.file == "offers.csv"))
print("great_expectations" in sys.modules)"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stdout.splitlines() == ["[2, 3]", "False"], ran.stderr


def test_absent_rows_alone_are_worth_waiting_for(tmp_path):
    inputs = changed(tmp_path, POSITIONS, meters=without(POSITIONS["meters"], NOON))
    assert isinstance(refusal(check_inputs("settle", inputs)), MissingDataError)


def test_the_days_own_meters_do_not_hold_up_clearing(tmp_path):
    meters = f"start,account,kind,pnode,mwh\n{NOON},LSE,load,B,1\n{NOON},LSE,load,B,2"
    assert check_inputs("clear", changed(tmp_path, MARKET, meters=meters)).findings == ()


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 10), 23), (date(2024, 11, 3), 25)])
def test_a_clock_change_day_needs_exactly_its_own_hours(tmp_path, day, hours):
    day = OperatingDay(day, "America/New_York")
    prices = series("pnode,energy,congestion,loss", ["B,30,0,0"], day=day)
    meters = series("account,kind,pnode,mwh", ["L,load,B,1"], day=day).splitlines()
    assert len(meters) == 1 + hours
    del meters[3]
    inputs = day_inputs(tmp_path, day=day, prices_rt=prices, meters="\n".join(meters))
    assert [f.start_utc for f in check_inputs("settle", inputs).refusals] == [day.hours()[2]]


@pytest.mark.parametrize(
    ("first", "count", "through_utc", "refused"),
    [
        (1, 12, None, False),
        (1, 13, None, True),
        (0, 12, None, False),
        (0, 12, NOON_UTC + 12 * INTERVAL, False),
    ],
    ids=["twelve", "thirteen", "a clock hour", "a clock hour so far"],
)
def test_short_gaps_in_load_fall_back(tmp_path, first, count, through_utc, refused):
    gap = [NOON_UTC + (first + index) * INTERVAL for index in range(count)]
    inputs = changed(tmp_path, MARKET, rt_load=without(FIVE_MINUTE_LOAD, *map(DAY.label, gap)))
    report = check_inputs(["clear", "price"], inputs, through_utc=through_utc)
    assert list(report.failed_intervals) == gap
    assert bool(report.refusals) == refused


def test_intervals_still_to_come_are_not_missed(tmp_path):
    morning = "\n".join(FIVE_MINUTE_LOAD.splitlines()[: 1 + 144])
    inputs = changed(tmp_path, MARKET, rt_load=morning)
    assert check_inputs(["clear", "price"], inputs, through_utc=NOON_UTC).findings == ()


def test_a_waiver_turns_a_refusal_into_a_warning_with_its_reason(tmp_path):
    inputs = changed(tmp_path, MARKET, bids=without(MARKET["bids"], NOON))
    report = check_inputs("clear", inputs, waivers={"bids_cover_the_day": "a planned blackout"})
    report.raise_if_refused()
    (finding,) = report.findings
    assert (finding.severity, finding.remedy) == ("warn", "Waived: a planned blackout")
    assert [(o.name, o.passed) for o in report.outcomes if o.waived] == [(finding.check, False)]


def test_a_structural_check_ignores_a_waiver(tmp_path):
    inputs = changed(tmp_path, MARKET, offers="unit,mw,price\nG,200,20\nG,200,20")
    assert check_inputs("clear", inputs, waivers={"offers.key": "hurry"}).refusals


def test_a_flood_of_findings_is_cut_and_counted(tmp_path):
    rows = "".join(f"\nX{index},1,1" for index in range(MAX_FINDINGS + 500))
    report = check_inputs("clear", changed(tmp_path, MARKET, offers=MARKET["offers"] + rows))
    assert len(report.findings) == MAX_FINDINGS + 1
    assert report.findings[-1].message == "1,500 rows in all fail offers.unit.known."


def test_a_result_with_a_blank_is_refused_with_status_3(tmp_path):
    row = {"start_utc": NOON_UTC, "aggregate": "R", "bus": None, "factor": Decimal(1), "basis": "x"}
    table = pl.DataFrame([row], result_contracts()["aggregate_da_factors"].schema)
    results = Results({"aggregate_da_factors": table})
    report = check_results("commit", changed(tmp_path, MARKET), Results(), results)
    with pytest.raises(ResultRefusedError, match="no value for bus") as raised:
        report.raise_if_refused()
    assert raised.value.exit_status == 3
