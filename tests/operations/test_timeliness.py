"""Whether a feed's files and rows fit the interval, and the wait for them."""

import os
from datetime import UTC, timedelta

import pytest

from tests.support.cases import DAY, series
from tests.support.two_buses import MARKET, NOON, NOON_UTC, changed
from twosettle import clock
from twosettle.checks import failing_rows
from twosettle.market_time import HOUR, INTERVAL
from twosettle.operations.arrival import wait_for_interval
from twosettle.operations.job import Job
from twosettle.operations.timeliness import judge_timeliness
from twosettle.stages import PRICE

LOAD = series("account,pnode,mw", ["LSE,B,100"], minutes=5)


def written_at(folder, moment_utc, settings=None):
    inputs = changed(folder, MARKET, settings, rt_load=LOAD)
    os.utime(folder / "rt_load.csv", (moment_utc.replace(tzinfo=UTC).timestamp(),) * 2)
    return inputs


@pytest.mark.parametrize(("choice", "kept"), [("warn", 288), ("leave_out", 145)])
def test_a_file_cannot_report_on_intervals_after_it_was_written(tmp_path, choice, kept):
    inputs = written_at(tmp_path, NOON_UTC + timedelta(seconds=10), {"untimely_rows": choice})
    assert judge_timeliness(inputs, tmp_path, NOON_UTC + INTERVAL).findings == ()
    judged = judge_timeliness(inputs, tmp_path, NOON_UTC + HOUR)
    [found] = judged.findings
    assert (found.file, found.row, found.start_utc) == ("rt_load.csv", 147, NOON_UTC + INTERVAL)
    assert judged["rt_load"].height == kept


def test_a_file_from_the_future_is_flagged(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "now_utc", lambda: NOON_UTC)
    [found] = judge_timeliness(written_at(tmp_path, NOON_UTC + HOUR), tmp_path, NOON_UTC).findings
    assert "13:00-04:00, is yet to come" in found.message


@pytest.mark.parametrize(("last_minute", "waited_s"), [(8, 90), (9, 0)])
def test_a_run_waits_for_the_last_scan_of_its_interval(
    tmp_path, monkeypatch, last_minute, waited_s
):
    scans = [NOON_UTC + timedelta(minutes=minute) for minute in range(last_minute + 1)]
    rows = [f"{DAY.label(scan)},unit_mw,G,100,1" for scan in scans]
    changed(tmp_path, MARKET, telemetry="\n".join(["start,kind,element,value,sigma", *rows]))
    end_utc, slept = NOON_UTC + 2 * INTERVAL, []
    monkeypatch.setattr(clock, "now_utc", lambda: end_utc + timedelta(seconds=sum(slept)))
    monkeypatch.setattr(clock, "sleep", lambda seconds: slept.append(45))
    wait_for_interval(Job(tmp_path, tmp_path / "w", DAY.date), end_utc, 90)
    assert sum(slept) == waited_s


@pytest.mark.parametrize(
    ("out", "count"),
    [
        ({"outages": f"kind,equipment,start,end\nbranch,AB,2024-07-10T11:00,{NOON}"}, 0),
        ({"outages": f"kind,equipment,start\nbranch,AB,{NOON}"}, 1),
        ({"equipment_status": "start,kind,equipment,in_service\n2024-07-10T09:00,branch,AB,no"}, 1),
    ],
)
def test_a_constraint_names_equipment_in_service(tmp_path, out, count):
    inputs = changed(tmp_path, MARKET, dispatch_constraints=f"start,facility\n{NOON},AB", **out)
    assert failing_rows("named_equipment_is_in_service", inputs).height == count


@pytest.mark.parametrize(("order", "count"), [("on", 1), ("off", 0)])
def test_an_order_to_run_names_a_unit_in_service(tmp_path, order, count):
    orders, outages = f"unit,start,order\nG,{NOON},{order}", f"kind,equipment,start\nunit,G,{NOON}"
    inputs = changed(tmp_path, MARKET, unit_orders=orders, outages=outages)
    assert failing_rows("named_equipment_is_in_service", inputs).height == count


def test_only_a_live_run_looks_at_the_clock(tmp_path):
    written_at(tmp_path, DAY.start_utc)
    by_hand, live = (Job(tmp_path, tmp_path / "w", DAY.date, live=live) for live in (False, True))
    assert by_hand.read([PRICE]).findings == ()
    assert [found.check for found in live.read([PRICE]).findings] == ["files_are_timely"]
