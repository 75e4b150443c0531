"""The scheduled jobs, each given the time at which it was due."""

import asyncio
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from prefect import flow
from prefect.server.schemas.schedules import CronSchedule, IntervalSchedule

from flows.scheduled import run_job
from flows.schedules import schedules
from tests.fetch.test_fetch import NODES, member, post
from tests.support.cases import DAY, series, write_case
from tests.support.data_miner import KEY, DataMiner
from tests.support.operating import D1, D2, D3, market_case, postings, shadow_case, whole_ledger
from tests.support.workspaces import invoke, publish, rows
from twosettle import alarms, clock
from twosettle.errors import InputError, MissingDataError
from twosettle.operations.watchdog import Duty
from twosettle.settings import Settings
from twosettle.store import Workspace
from twosettle.store.verify import verify

PATIENT = {"late_data_retries": 2, "late_data_wait_s": 0}


@pytest.fixture
def at(prefect_client, tmp_path):
    """Run a job on the case and workspace in `tmp_path`, as if scheduled at a local time."""

    def run(name, local):
        moment_utc = datetime.fromisoformat(f"{local}-04:00").astimezone(UTC).replace(tzinfo=None)
        flow(run_job, validate_parameters=False)(
            name, tmp_path / "case", tmp_path / "w", moment_utc
        )
        return Workspace(tmp_path / "w")

    return run


def fire_times(name, first_utc, count, **settings):
    wanted = schedules(Settings(**settings))[name]
    if wanted.cron:
        schedule = CronSchedule(cron=wanted.cron, timezone=wanted.timezone)
    else:
        schedule = IntervalSchedule(
            interval=wanted.interval, anchor_date=wanted.anchor_date, timezone=wanted.timezone
        )
    dates = asyncio.run(schedule.get_dates(n=count, start=first_utc.replace(tzinfo=UTC)))
    return [datetime.fromtimestamp(moment.timestamp(), UTC) for moment in dates]


@pytest.mark.parametrize("first", [datetime(2024, 3, 9, 5), datetime(2024, 11, 2, 4)])
def test_schedules_survive_clock_changes(first):
    def local(name, **settings):
        found = fire_times(name, first, 3, **settings)
        return [moment.astimezone(ZoneInfo("America/New_York")) for moment in found]

    days = [first.date() + timedelta(days=number) for number in range(3)]
    assert [(t.date(), t.hour) for t in local("clear")] == [(day, 11) for day in days]
    for skipped_or_repeated in ("02:30", "01:30"):
        assert [t.date() for t in local("settle", settle_at=skipped_or_repeated)] == days
    for name, minutes, count in (("price", 5, 600), ("integrate", 60, 50)):
        gaps = {later - earlier for earlier, later in pairwise(fire_times(name, first, count))}
        assert gaps == {timedelta(minutes=minutes)}


def test_a_day_priced_as_it_happens_gives_the_bill_of_one_batch(at, tmp_path):
    def arrive(intervals):
        """Load rises through the day, and from noon the dear unit is needed."""
        text = series("account,pnode,mw", lambda i: [f"LSE,A,{85.6 + i / 10:.1f}"], minutes=5)
        write_case(case, rt_load="\n".join(text.splitlines()[: 1 + intervals]))

    case = market_case(tmp_path / "case", settings=PATIENT)
    at("clear", "2024-07-09T11:00")
    at("commit", "2024-07-09T14:15")
    for intervals, local in ((1, "00:05"), (2, "00:10"), (150, "12:30")):
        arrive(intervals)
        live = at("price", f"2024-07-10T{local}")
        assert rows(live, "select count(*) from rt_intervals") == [(intervals,)]
    at("price", "2024-07-10T00:15")  # a late run takes nothing back
    at("integrate", "2024-07-10T12:03")
    counts = "select market, count(*) from lmps group by 1 order by 1"
    assert rows(live, counts) == [("da", 24), ("rt", 150), ("rt_hourly", 12)]
    assert "real-time intervals" in invoke("status", "-w", live.path).stdout

    arrive(288)
    at("settle", "2024-07-11T06:00")  # the runs since 12:30 were missed
    batch = publish(case, tmp_path / "batch")
    assert whole_ledger(live) == whole_ledger(batch)
    assert rows(live, counts) == [("da", 24), ("rt", 288), ("rt_hourly", 24)]
    assert len(list(live.path.glob("days/*/rt_intervals-*"))) == 1
    assert verify(live).problems == []


def test_late_data_is_waited_for_and_bad_data_is_not(at, tmp_path, monkeypatch):
    def wait(seconds):
        waits.append(seconds)
        if len(waits) == 4:
            shadow_case(case, settings=PATIENT)

    def said():
        return [message.kind for message in alarms.history(tmp_path / "w")][::-1]

    waits = []
    monkeypatch.setattr(clock, "sleep", wait)
    case = shadow_case(tmp_path / "case", meter_mwh={0: "lots"}, settings=PATIENT)
    with pytest.raises(InputError):
        at("settle", "2024-07-11T06:00")
    assert (len(waits), said()) == (0, ["alarm"])

    (case / "meters.csv").unlink()
    with pytest.raises(MissingDataError):
        at("settle", "2024-07-11T06:00")
    assert (len(waits), said()) == (2, ["alarm", "update"])

    assert postings(at("settle", "2024-07-11T06:00")) == [(D1, 1, 81_600)]
    assert (len(waits), said()) == (4, ["alarm", "update", "all_clear"])


def test_settings_that_cannot_be_read_are_one_spell_for_all_jobs(at, tmp_path):
    case = shadow_case(tmp_path / "case")
    Workspace(tmp_path / "w").open()
    (case / "market.toml").write_text("settle_at = noon")
    for name in ("price", "integrate", "settle"):
        with pytest.raises(InputError):
            at(name, "2024-07-11T06:00")
    (case / "market.toml").unlink()
    at("price", "2024-07-11T06:05")
    all_clear, alarm = alarms.history(tmp_path / "w")
    assert (all_clear.kind, "market.toml" in alarm.text) == ("all_clear", True)


def test_days_missed_in_downtime_are_cleared_before_the_day_that_starts_from_them(at, tmp_path):
    market_case(tmp_path / "case", days=3)
    at("clear", "2024-07-09T11:00")
    workspace = at("clear", "2024-07-11T11:00")
    cleared = "select operating_day from runs where stage = 'clear' order by run_id"
    assert rows(workspace, cleared) == [(D1,), (D2,), (D3,)]


def test_the_sweep_catches_up_in_order_and_finds_corrections(at, tmp_path):
    case = shadow_case(tmp_path / "case", days=4)
    at("settle", "2024-07-11T06:00")
    workspace = at("sweep", "2024-07-14T05:59")  # the fourth day is not due until 06:00
    posted = "select operating_day from ledger group by 1 order by min(entry)"
    assert rows(workspace, posted) == [(D1,), (D2,), (D3,)]

    shadow_case(case, days=4, meter_mwh={0: 1, 2: 111}, settings={"sweep_days": 2})
    at("sweep", "2024-07-14T20:00")  # the first day is out of reach
    assert postings(workspace)[1:] == [
        (D2, 1, 81_600),
        (D3, 1, 81_600),
        (D3, 2, 960),
        (DAY.shifted(3).date, 1, 81_600),
    ]
    at("month_end", "2024-08-05T09:00")
    assert rows(workspace, "select month from closed_months") == [(D1.replace(day=1),)]
    assert list(workspace.path.glob("statements/2024-07/LSE*.csv"))


def test_prices_are_fetched_before_a_bill_and_a_failing_service_is_one_spell(
    at, tmp_path, monkeypatch
):
    """10 MW bought day-ahead at $30.75, and 2 MW more in real time at $40.75, for 24 hours."""
    member(tmp_path, {"late_data_retries": 0}, day=D1)
    Workspace(tmp_path / "w").open()
    monkeypatch.setattr(clock, "sleep", lambda seconds: None)
    with DataMiner({"pnode": NODES}) as miner:
        post(miner, D1)
        monkeypatch.setenv("PJM_API_URL", miner.url)
        monkeypatch.setenv("PJM_API_KEY", "mistyped")
        with pytest.raises(MissingDataError):
            at("settle", "2024-07-11T06:00")
        assert "fetch" in {said.subject for said in alarms.sounding(tmp_path / "w")}
        monkeypatch.setenv("PJM_API_KEY", KEY)
        workspace = at("sweep", "2024-07-11T20:00")
    assert rows(workspace, "select sum(amount) from bills") == [(9336,)]
    assert alarms.sounding(workspace.path) == []


def test_the_first_morning_wants_no_bill_for_a_day_before_the_case(at, tmp_path):
    market_case(tmp_path / "case", settings=PATIENT)
    workspace = Workspace(tmp_path / "w")
    workspace.open()
    Duty(Settings(), ("clear", "price", "settle"), D1).save(workspace)
    at("settle", "2024-07-10T06:00")
    assert (alarms.history(workspace.path), rows(workspace, "from recorded_runs")) == ([], [])
