"""The supervisor of `serve`, over runs that do nothing and end as they are told."""

from datetime import time, timedelta

import pytest

from tests.soak.simulation import Ended, Simulation
from tests.support.cases import DAY
from tests.support.operating import D2, market_case
from tests.support.workspaces import invoke
from twosettle import alarms, clock
from twosettle.market_time import INTERVAL
from twosettle.store import Workspace

ELEVEN = DAY.clock_to_utc(time(11))


class Idle(Simulation):
    def start(self, run):
        self.waiting.remove(run)
        self.started.append(run)
        if (status := self.fates.get(run.job, 0)) != 0:
            self.running.add(run)
        return Ended(status)


@pytest.fixture
def world(tmp_path, monkeypatch):
    """A day's runs are late, and it is a minute to the clearing."""
    case, day = market_case(tmp_path / "case"), timedelta(days=1)
    Workspace(tmp_path / "w").open()
    world = Idle(case, tmp_path / "w", [], ELEVEN - day + INTERVAL, ELEVEN + day)
    monkeypatch.setattr(clock, "now_utc", lambda: world.now_utc)
    world.advance(ELEVEN - timedelta(minutes=1))
    world.serve()
    return world


def said(world):
    return [(message.kind, message.stage) for message in alarms.history(world.workspace)][::-1]


def test_after_downtime_prices_go_first_and_late_runs_collapse_into_one(world):
    assert len(world.due()) > 300
    world.visit(world.now_utc)
    jobs = [run.job for run in world.started]
    assert (jobs[0], jobs[-1]) == ("price", "sweep")
    assert sorted(jobs) == ["commit", "integrate", "price", "settle", "sweep"]
    assert world.due() == []


def test_a_stuck_price_run_blocks_no_clearing_and_is_ended(world):
    world.fates["price"] = None
    world.visit(world.now_utc)
    world.visit(ELEVEN)
    assert [run.job for run in world.started].count("clear") == 1
    world.fates.clear()
    world.visit(ELEVEN + 3 * INTERVAL - timedelta(minutes=2))
    assert said(world) == [("alarm", "price"), ("all_clear", "price")]


def test_a_killed_clearing_is_alarmed_once_recorded_and_tried_again(world):
    world.fates["clear"] = -9
    world.visit(ELEVEN)
    assert [run.job for run in world.started].count("clear") == 3
    assert (said(world), world.running) == ([("alarm", "clear")], set())
    assert "killed by signal 9" in invoke("status", "--day", D2, "-w", world.workspace).stdout


def test_a_start_after_a_kill_marks_the_unfinished_runs_and_says_so(world):
    world.fates["settle"] = None
    world.visit(world.now_utc)
    assert len(world.running) == 1
    world.serve()
    assert (said(world), world.running) == ([("alarm", "serve")], set())
