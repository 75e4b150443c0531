"""What a correction redoes, and what it leaves alone."""

import shutil
from datetime import date

import pytest

from tests.support.cases import write_case
from tests.support.operating import D1, D2, actions, market_case, over_days, postings, shadow_case
from tests.support.workspaces import invoke, outcomes, publish, rows
from twosettle import day_ahead
from twosettle.errors import InputError, MissingDataError, SolveError
from twosettle.operations import months, running, work
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job
from twosettle.stages import SETTLE
from twosettle.store import Workspace
from twosettle.store.verify import verify

UNCHANGED = dict.fromkeys(("clear", "commit", "price", "settle"), "unchanged")
JULY = date(2024, 7, 1)


@pytest.fixture(scope="module")
def billed_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("billed")
    publish(market_case(folder / "case", days=2), folder / "workspace")
    return folder


@pytest.fixture
def billed(billed_folder, tmp_path):
    """The first of a market's two days, cleared, priced and billed."""
    shutil.copytree(billed_folder, tmp_path, dirs_exist_ok=True)
    return tmp_path / "case", Workspace(tmp_path / "workspace")


def stale(workspace):
    return [stage for (stage,) in rows(workspace, "select stage from runs where stale order by 1")]


def test_other_days_row_order_and_schedule_settings_change_nothing(billed):
    case, workspace = billed
    market_case(case, days=3, bid_mw={1: 70}, meter_mwh={1: 5}, settings={"settle_at": "07:00"})
    header, *lines = (case / "bids.csv").read_text().splitlines()
    write_case(case, bids="\n".join([header, *reversed(lines)]))
    write_case(
        case,
        outages="kind,equipment,start,end\nunit,PEAK,2024-07-12T01:00,2024-07-12T03:00",
        ftrs="ftr,account,source,sink,mw,first_day,last_day\nF,LSE,A,A,1,2024-08-01,2024-08-31",
    )
    assert actions(outcomes(case, workspace.path)) == UNCHANGED
    assert postings(workspace) == [(D1, 1, 43_200)]


def test_a_corrected_meter_redoes_only_settlement(billed):
    case, workspace = billed
    market_case(case, days=2, meter_mwh={0: 91})
    assert actions(outcomes(case, workspace.path)) == UNCHANGED | {"settle": "published"}
    posted = "select line_item, amount from ledger where version = 2 and account = 'LSE' order by 1"
    # One more MWh in each of 24 hours, at $20. The loss pool hands the surplus back to load.
    assert rows(workspace, posted) == [(1205, 480), (2220, -480)]
    assert workspace.run(D1).reason == "meters changed"


def test_day_ahead_results_stand_until_recleared_and_then_their_dependants_are_stale(billed):
    case, workspace = billed
    market_case(case, days=2, bid_mw={0: 85})
    assert actions(outcomes(case, workspace.path)) == UNCHANGED | {"clear": "binding"}
    assert rows(workspace, "select max(mw) from awards") == [(80,)]

    publish(case, workspace.path, stages=["clear"], reclear=True)
    assert rows(workspace, "select max(mw) from awards") == [(85,)]
    assert stale(workspace) == ["commit", "price", "settle"]
    assert "a rerun of commit, price, settle" in invoke("status", "-w", workspace.path).stdout
    with pytest.raises(InputError, match="stale"):
        publish(case, workspace.path, stages=["settle"])

    publish(case, workspace.path)
    assert stale(workspace) == []
    day_ahead_energy = "select amount from bills where account = 'LSE' and line_item = 1200"
    assert rows(workspace, day_ahead_energy) == [(85 * 20 * 24,)]
    assert rows(workspace, "select max(mw) from awards", D1, version=1) == [(80,)]
    assert verify(workspace).problems == []


def test_the_next_day_starts_from_the_last_and_bad_input_to_any_stage_publishes_nothing(billed):
    case, workspace = billed
    market_case(case, days=2, meter_mwh={1: "lots"})
    with pytest.raises(InputError, match=r"meters\.csv, row 26, column mwh"):
        publish(case, workspace.path, D2)
    assert rows(workspace, "select distinct status from runs", D2) == [("refused",)]
    failing = "select min(source_row) from check_failures where source_file = 'meters.csv'"
    assert rows(workspace, failing, D2) == [(26,)]

    publish(market_case(case, days=2), workspace.path, D2, ["clear"])
    assert rows(workspace, "select hours from unit_states where unit = 'BASE'", D2)[0][0] >= 48


def test_a_failed_solve_saves_its_instance_and_publishes_nothing(billed, monkeypatch):
    def fail(inputs, upstream):
        error = SolveError("HiGHS gave up.")
        error.instance_mps = b"NAME day\nENDATA\n"
        raise error

    case, workspace = billed
    monkeypatch.setattr(day_ahead, "clear", fail)
    with pytest.raises(SolveError, match="saved as"):
        publish(case, workspace.path, D2, ["clear"])
    [saved] = workspace.path.glob("failed/*.mps")
    assert saved.read_bytes() == b"NAME day\nENDATA\n"
    assert rows(workspace, "select status, version from runs", D2) == [("failed", None)]


@pytest.mark.parametrize(("residual", "action"), [(False, "unchanged"), (True, "published")])
def test_last_weeks_loads_touch_a_day_only_through_its_factors(tmp_path, residual, action):
    def case(first_day_mw):
        def loads(index):
            return [f"A,{90 if index else first_day_mw}", "B,20"]

        prices = over_days("pnode,energy,congestion,loss", ["A,30,0,0", "B,30,1,0"], 8)
        tables = {"aggregates": "aggregate,kind,zone\nREST,residual,Z"} if residual else {}
        return write_case(
            shadow_case(tmp_path / "case", days=8),
            buses="bus,zone\nA,Z\nB,Z",
            bus_loads=over_days("bus,mw", loads, 8),
            prices_da=prices,
            prices_rt=prices,
            **tables,
        )

    week_later = date(2024, 7, 17)
    publish(case(200), tmp_path / "workspace", week_later)
    assert actions(outcomes(case(300), tmp_path / "workspace", week_later)) == {"settle": action}


def test_a_refused_correction_changes_nothing_and_status_says_why(tmp_path):
    case = shadow_case(tmp_path / "case")
    workspace = publish(case, tmp_path / "workspace")
    good = (case / "meters.csv").read_text()
    write_case(case, meters=good + "2024-07-10T05:00-04:00,LSE,fuel,A,1")
    with pytest.raises(InputError):  # the row is dropped, which leaves the content as it was
        publish(case, workspace.path)
    write_case(case, meters="\n".join(good.splitlines()[:-1]))
    with pytest.raises(MissingDataError):
        publish(case, workspace.path)
    assert postings(workspace) == [(D1, 1, 81_600)]
    assert "meters is incomplete" in invoke("status", "-w", workspace.path).stdout

    publish(shadow_case(case), workspace.path)
    assert postings(workspace) == [(D1, 1, 81_600)]
    assert "refused" not in invoke("status", "-w", workspace.path).stdout


def test_a_correction_to_a_closed_month_is_an_adjustment_in_the_next(tmp_path):
    case = shadow_case(tmp_path / "case")
    workspace = publish(case, tmp_path / "workspace")
    months.close_month(workspace, JULY)
    publish(shadow_case(case, meter_mwh={0: 109}), workspace.path)
    query = "select statement_month, adjustment, sum(amount) from ledger group by all order by 1"
    assert rows(workspace, query) == [(JULY, False, 81_600), (date(2024, 8, 1), True, -960)]


def test_a_month_with_an_unsettled_day_stays_open(billed):
    case, workspace = billed
    publish(case, workspace.path, D2, ["clear"])
    with pytest.raises(MissingDataError, match="2024-07-11"):
        months.close_month(workspace, JULY)
    assert rows(workspace, "from closed_months") == []


def test_a_corrected_price_does_not_stop_a_dispatched_day_being_priced_again(tmp_path):
    def case(load_mw):
        folder = market_case(tmp_path / "case")
        (folder / "bids.csv").unlink()
        return write_case(
            folder,
            rt_load=over_days("account,pnode,mw", [f"LSE,A,{load_mw}"], 1),
            dispatch=over_days("unit,online,desired_mw", ["BASE,true,90", "PEAK,true,0"], 1),
            prices_da=over_days("pnode,energy,congestion,loss", ["A,30,0,0"], 1),
        )

    workspace = publish(case(90), tmp_path / "workspace")
    correction = "start,pnode,energy,congestion,loss\n2024-07-10T05:00-04:00,A,25,0,0"
    corrected = write_case(case(110), prices_rt=correction)
    done = actions(outcomes(corrected, workspace.path))
    assert done == {"price": "published", "settle": "published"}


def test_supplied_prices_give_way_when_the_day_is_cleared_after_all(tmp_path):
    workspace = publish(shadow_case(tmp_path / "shadow"), tmp_path / "workspace")
    publish(market_case(tmp_path / "market"), workspace.path, stages=["clear"])
    day_ahead_prices = "select count(*), max(lmp) from lmps where market = 'da'"
    assert rows(workspace, day_ahead_prices) == [(24, 20)]
    assert rows(workspace, "select sum(mw) from awards where account = 'LSE'") == [(80 * 24,)]
    assert rows(workspace, day_ahead_prices, D1, version=1) == [(24, 30)]


def test_a_new_ftr_that_ends_before_it_begins_is_refused_on_a_settled_day(tmp_path):
    case = shadow_case(tmp_path / "case")
    workspace = publish(case, tmp_path / "workspace")
    header = "ftr,account,source,sink,mw,first_day,last_day"
    write_case(case, ftrs=f"{header}\nF,LSE,A,A,1,2024-07-31,2024-07-01")
    with pytest.raises(InputError, match="before it begins"):
        publish(case, workspace.path)


def test_work_staged_again_after_it_was_published_is_discarded(tmp_path):
    case, workspace = shadow_case(tmp_path / "case"), Workspace(tmp_path / "w")
    job, before = Job(case, workspace.path, D1), DayState(D1)
    outcome = running.run_stage(job, SETTLE)
    work.prepare(job, SETTLE, before)
    assert len(list(workspace.path.glob("staging/*"))) == 1
    running.discard_repeats(workspace, [outcome])
    assert (list(workspace.path.glob("staging/*")), verify(workspace).problems) == ([], [])

    shadow_case(case, meter_mwh={0: 111})
    work.prepare(Job(case, workspace.path, D1), SETTLE, before)
    running.discard_repeats(workspace, [outcome])
    assert len(list(workspace.path.glob("staging/*"))) == 1
