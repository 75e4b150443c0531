"""The life of a five-minute interval: it is appended, never removed, and corrected by a version."""

import shutil
from datetime import timedelta

import pytest

from tests.support.cases import DAY, series, write_case
from tests.support.operating import D1, D2, market_case, over_days, whole_ledger
from tests.support.workspaces import invoke, outcomes, publish, rows
from twosettle import real_time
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


def test_a_days_first_interval_falls_back_on_yesterdays_last(tmp_path):
    case = market_case(tmp_path / "case", days=2)
    write_case(case, rt_load=over_days("account,pnode,mw", ["LSE,A,120"], 1))
    publish(case, tmp_path / "w", stages=["clear", "commit", "price"])
    workspace = publish(case, tmp_path / "w", D2, ["clear", "commit"])
    price(case, workspace, 1, day=DAY.shifted(1))
    repeated = "select lmp, priced_from_utc from lmps inner join rt_intervals using (start_utc)"
    assert rows(workspace, f"{repeated} where market = 'rt'", D2) == [(50, DAY.intervals()[-1])]
