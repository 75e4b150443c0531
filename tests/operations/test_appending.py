"""The life of a five-minute interval: it is appended, never removed, and corrected by a version."""

import shutil
from datetime import timedelta

import pytest

from tests.support.cases import DAY, series, write_case
from tests.support.operating import D1, D2, market_case, over_days, whole_ledger
from tests.support.workspaces import invoke, outcomes, publish, rows
from twosettle import real_time
from twosettle.inputs import cache
from twosettle.operations.job import Job
from twosettle.operations.posted import knowing_posted
from twosettle.operations.running import run_stage
from twosettle.stages import PRICE
from twosettle.store import Workspace
from twosettle.store.verify import verify

PRICES = """select version, list(lmp::int order by start_utc) from lmps_versions
    where market = 'rt' and start_utc < '2024-07-10 04:20' group by 1 order by 1"""


def deliver(case, loads_mw):
    """Up to 100 MW cost $20, and more cost $50."""
    loads = series(
        "account,pnode,mw", lambda i: [f"LSE,A,{mw}" for mw in loads_mw[i : i + 1]], minutes=5
    )
    return write_case(case, rt_load=loads)


def price(case, workspace, intervals, stage="price", day=DAY):
    through_utc = day.start_utc + timedelta(minutes=5 * intervals)
    [outcome] = outcomes(case, workspace.path, day.date, [stage], through_utc=through_utc)
    return outcome


@pytest.fixture(scope="module")
def begun_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("begun")
    case = market_case(folder / "case")
    workspace = publish(case, folder / "w", stages=["clear", "commit"])
    for intervals in (2, 3, 4):
        price(deliver(case, [90] * intervals), workspace, intervals)
    return folder


@pytest.fixture
def begun(begun_folder, tmp_path):
    """A day priced to 00:20, in three runs."""
    shutil.copytree(begun_folder, tmp_path, dirs_exist_ok=True)
    return tmp_path / "case", Workspace(tmp_path / "w")


def test_a_run_solves_only_its_own_interval_and_keeps_every_earlier_file(begun, monkeypatch):
    case, workspace = begun
    posted = {path: path.read_bytes() for path in workspace.path.glob("days/*/*")}
    solve, solved = real_time.price, []

    def watched(*arguments, **options):
        results = solve(*arguments, **options)
        solved.extend(results["rt_intervals"]["start_utc"])
        return results

    monkeypatch.setattr(real_time, "price", watched)
    outcome = price(deliver(case, [90] * 4 + [120]), workspace, 5)
    assert (outcome.version, outcome.reason) == (1, "appended from 2024-07-10T00:20-04:00")
    assert solved == [DAY.intervals()[4]]
    assert {path: path.read_bytes() for path in posted} == posted
    current = "select list(lmp::int order by start_utc) from lmps where market = 'rt'"
    assert rows(workspace, current) == [([20, 20, 20, 20, 50],)]


def test_a_correction_is_a_version_and_what_was_first_posted_outlasts_the_day(begun):
    case, workspace = begun
    outcome = price(deliver(case, [90, 90, 120, 90, 90]), workspace, 5)
    assert (outcome.version, outcome.reason) == (2, "rt_load changed from 2024-07-10T00:10-04:00")
    both = [(1, [20, 20, 20, 20]), (2, [20, 20, 50, 20])]
    assert rows(workspace, PRICES) == both

    compared = invoke("diff", "--day", D1, "-w", workspace.path)
    lines = [" ".join(line.split()) for line in compared.stdout.splitlines()]
    assert compared.exit_code == 3
    assert "Input rows that changed: 1" in lines
    assert lines[-3:] == [
        "2024-07-10T00:10-04:00 desired_mw BASE 90.000 100.000",
        "2024-07-10T00:10-04:00 desired_mw PEAK 0.000 20.000",
        "2024-07-10T00:10-04:00 lmp A 20.000 50.000",
    ]

    publish(deliver(case, [90, 90, 120] + [90] * 285), workspace.path)
    assert rows(workspace, PRICES) == both
    assert whole_ledger(workspace) == whole_ledger(publish(case, case.parent / "batch"))
    assert verify(workspace).problems == []
    assert invoke("diff", "--prices", "--day", D1, "-w", workspace.path).stdout == compared.stdout
    assert invoke("audit", "--day", D1, "-w", workspace.path).exit_code == 0
    [page] = workspace.path.glob("reports/**/*.html")
    assert "Corrected prices" in page.read_text()


def test_hours_are_appended_too(begun):
    case, workspace = begun
    deliver(case, [90] * 12 + [90, 120] * 6)
    for intervals in (12, 24):
        price(case, workspace, intervals)
        assert price(case, workspace, intervals, "integrate").version == 1
    hourly = "select list(lmp::int order by start_utc) from lmps where market = 'rt_hourly'"
    assert rows(workspace, hourly) == [([20, 35],)]


def test_old_files_are_left_unread_unless_something_is_amiss(tmp_path, monkeypatch):
    case, path = market_case(tmp_path / "case"), tmp_path / "w"
    (case / "rt_load.csv").unlink()
    (case / "rt_load").mkdir()
    workspace, parse, parsed = publish(case, path, stages=["clear", "commit"]), cache.parse_file, []
    monkeypatch.setattr(cache, "parse_file", lambda *a: parsed.append(a[0]) or parse(*a))

    def drop(interval, *loads, name=None):
        lines = [f"{DAY.label(DAY.intervals()[interval])},{load}" for load in loads]
        text = "\n".join(["start,account,pnode,mw", *lines])
        (case / "rt_load" / f"{name or interval:02}.csv").write_text(text)

    def live(intervals):
        """As a new process would. Returns the reason and the first load file that was parsed."""
        monkeypatch.setattr(cache, "_cache", cache.CaseCache())
        parsed.clear()
        job = Job(case, path, D1, through_utc=DAY.intervals()[intervals])
        outcome = run_stage(knowing_posted(job, PRICE), PRICE)
        first = min(name for name in parsed if name.startswith("rt_load"))
        return outcome.reason.replace("2024-07-10T", "").removesuffix("-04:00"), int(first[8:10])

    for interval in range(30):
        drop(interval, "LSE,A,80", "TOWN,A,10")
    for intervals in (6, 18):
        live(intervals)
    assert live(19) == ("appended from 01:30", 6)
    # The digests that skipped those files are the ones that reading them gives.
    assert price(case, workspace, 20).reason == "appended from 2024-07-10T01:35-04:00"

    drop(2, "LSE,A,80", "TOWN,A,40")
    assert live(6)[0] == "rt_load changed from 00:00"
    assert rows(workspace, PRICES)[-1] == (2, [20, 20, 50, 20])


def test_a_series_that_stops_is_not_forgotten_with_the_old_files(tmp_path):
    case, path = (
        market_case(tmp_path / "case", settings={"max_fallback_intervals": 24}),
        tmp_path / "w",
    )
    (case / "rt_load.csv").unlink()
    workspace = publish(case, path, stages=["clear", "commit"])
    for interval, start_utc in enumerate(DAY.intervals()[:20]):
        loads = ["LSE,A,80", "TOWN,A,40"][: 2 if interval < 4 else 1]
        lines = ["start,account,pnode,mw", *(f"{DAY.label(start_utc)},{load}" for load in loads)]
        write_case(case / "rt_load", **{f"{interval:02}": "\n".join(lines)})
    for intervals in (4, 18, 19):
        job = Job(case, path, D1, through_utc=DAY.intervals()[intervals])
        run_stage(knowing_posted(job, PRICE), PRICE)
    assert rows(workspace, "select count(fallback) from rt_intervals") == [(15,)]


def test_a_days_first_interval_falls_back_on_yesterdays_last(tmp_path):
    case = market_case(tmp_path / "case", days=2)
    write_case(case, rt_load=over_days("account,pnode,mw", ["LSE,A,120"], 1))
    publish(case, tmp_path / "w", stages=["clear", "commit", "price"])
    workspace = publish(case, tmp_path / "w", D2, ["clear", "commit"])
    price(case, workspace, 1, day=DAY.shifted(1))
    later = series(
        "account,pnode,mw", lambda i: ["LSE,A,90"] * (i > 0), day=DAY.shifted(1), minutes=5
    )
    price(write_case(case, rt_load=later), workspace, 2, day=DAY.shifted(1))
    repeated = "select lmp, priced_from_utc from lmps inner join rt_intervals using (start_utc)"
    found = rows(workspace, f"{repeated} where market = 'rt' order by start_utc", D2)
    assert [found[0], found[1][0]] == [(50, DAY.intervals()[-1]), 20]
