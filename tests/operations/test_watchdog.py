"""What is overdue at a given time, and that it is said once."""

from datetime import date, datetime, time, timedelta

import pytest

from tests.support.cases import DAY
from tests.support.operating import D1, D2, D3, shadow_case
from tests.support.workspaces import invoke, publish
from twosettle import alarms, clock
from twosettle.operations.watchdog import Duty, Progress, judge, raise_alarms
from twosettle.settings import Settings
from twosettle.store import Workspace

TODAY = DAY.shifted(1)
MARKET = Duty(Settings(), ("clear", "commit", "price", "settle"), D1)


def at(clock_time):
    return TODAY.clock_to_utc(time.fromisoformat(clock_time))


def late(now, priced_to=None, lacking=()):
    done = {(day, stage): None for day in (D1, D2, D3) for stage in MARKET.stages}
    done[D2, "price"] = at(priced_to or now)
    return judge(MARKET, Progress({k: v for k, v in done.items() if k not in lacking}), at(now))


@pytest.mark.parametrize(
    ("in_time", "too_late", "state", "what"),
    [
        ("13:29", "13:30", {"lacking": [(D3, "clear")]}, (D3, "clear")),
        ("09:14", "09:15", {"priced_to": "09:00"}, (D2, "price")),
        ("06:59", "07:00", {"lacking": [(D1, "settle")]}, (D1, "settle")),
    ],
)
def test_each_stage_has_its_deadline(in_time, too_late, state, what):
    assert late(in_time, **state) == []
    assert [(item.day, item.stage) for item in late(too_late, **state)] == [what]


def test_a_month_that_is_not_closed_is_overdue():
    progress = Progress({}, open_months=(date(2024, 6, 1),))
    duty, due_utc = Duty(Settings(), (), D1), datetime(2024, 7, 5, 14)
    assert judge(duty, progress, due_utc - timedelta(minutes=1)) == []
    assert [item.stage for item in judge(duty, progress, due_utc)] == ["month_end"]


def test_one_cause_is_one_alarm_and_one_all_clear(tmp_path):
    """Without a clearing there are no prices either."""
    for now in ("00:20", "00:25"):
        overdue = late(now, "00:00", [(D2, "clear")])
        assert len(overdue) == 2
        raise_alarms(Workspace(tmp_path), overdue)
    raise_alarms(Workspace(tmp_path), [])
    all_clear, alarm = alarms.history(tmp_path)
    assert alarm.text.startswith(f"ALARM {D2} clear: There are no day-ahead results, due by")
    assert all_clear.kind == "all_clear"


def test_status_check_tells_an_outside_monitor(tmp_path, monkeypatch):
    def check(now_utc, folder=tmp_path / "w"):
        monkeypatch.setattr(clock, "now_utc", lambda: now_utc)
        done = invoke("status", "--check", "-w", folder)
        return done.exit_code, done.stdout.partition(":")[0].strip()

    publish(shadow_case(tmp_path / "case"), tmp_path / "w")
    assert check(at("12:00")) == (0, "Nothing is overdue.")
    assert check(at("12:00") + timedelta(days=1)) == (1, f"OVERDUE {D2} settle")
    assert check(at("12:00"), tmp_path / "mistyped")[0] == 1
