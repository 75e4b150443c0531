"""The cases that a newcomer is given to serve."""

from datetime import date, datetime, timedelta

import pytest

from tests.support.workspaces import invoke, publish, rows
from twosettle import clock
from twosettle.checks import check_inputs
from twosettle.errors import InputError
from twosettle.inputs import read_day
from twosettle.market_time import INTERVAL, OperatingDay
from twosettle_app.live_demo import LoadFeed, feeding, write_live_case


def test_the_live_demo_has_today_and_gets_its_load_as_the_clock_runs(tmp_path, monkeypatch):
    def it_is(moment_utc):
        monkeypatch.setattr(clock, "now_utc", lambda: moment_utc)

    def delivered():
        return sorted(path.stem for path in case.glob("rt_load/*/*"))

    case, day = tmp_path / "case", date(2031, 3, 9)
    it_is(now_utc := datetime(2031, 3, 9, 7, 14))  # 00:14 in Arizona
    write_live_case(case, days=1)
    feed = LoadFeed(case)
    assert (feed.deliver(), delivered()) == (True, ["0000", "0005"])
    it_is(now_utc + timedelta(minutes=1))
    assert (feed.deliver(), delivered()) == (True, ["0000", "0005", "0010"])
    inputs = read_day(case, day)
    assert inputs["rt_load"]["start_utc"].n_unique() == 3
    assert not check_inputs("clear", inputs).refusals

    it_is(now_utc + timedelta(days=1))
    with pytest.raises(InputError, match="are over"), feeding(case):
        pass
    assert len(delivered()) == 288


def test_the_sample_market_runs_today(tmp_path, monkeypatch):
    today = OperatingDay(date(2031, 3, 9), "America/New_York")  # the clocks change
    monkeypatch.setattr(clock, "now_utc", lambda: today.end_utc - INTERVAL)
    assert "twosettle serve" in invoke("init", "market", tmp_path / "case").stdout
    through_utc = today.start_utc + 2 * INTERVAL
    workspace = publish(
        tmp_path / "case", tmp_path / "w", today.date, ["clear", "price"], through_utc=through_utc
    )
    assert rows(workspace, "select count(*) from rt_intervals") == [(2,)]
