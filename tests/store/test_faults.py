"""Whatever stops a run, running it again gives the ledger of one that was never disturbed."""

import random
import signal

import pytest

from tests.support import processes
from tests.support.operating import D1, D2, postings, shadow_case, whole_ledger
from tests.support.workspaces import invoke, publish, rows
from twosettle.errors import InputError
from twosettle.operations.work import Work
from twosettle.store import Workspace
from twosettle.store.database import LedgerBusyError
from twosettle.store.verify import verify

SEEDED = random.Random(7)
KILL_POINTS = [
    ("twosettle.store.schema:migrate", 1),  # while the ledger is first made
    ("twosettle.store.frames:write_durably", SEEDED.randint(2, 9)),  # among the staged files
    ("os:link", SEEDED.randint(2, 9)),  # with some of them in place
    ("twosettle.store.publication:read_tables", 1),  # between the files and the transaction
    ("twosettle.store.chain:seal", 1),  # inside the transaction
    ("twosettle.store.publication:_discard", 1),  # after the commit
]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return publish(shadow_case(folder / "case"), folder / "workspace")


def stored(workspace):
    paths = [*workspace.path.glob("days/**/*"), *workspace.path.glob("staging/*")]
    return sorted(path.relative_to(workspace.path) for path in paths)


def assert_like(workspace, undisturbed):
    assert whole_ledger(workspace) == whole_ledger(undisturbed)
    assert stored(workspace) == stored(undisturbed)
    assert verify(workspace).problems == []


@pytest.mark.parametrize(("function", "call_number"), KILL_POINTS)
def test_sigkill(tmp_path, undisturbed, function, call_number):
    case, workspace = shadow_case(tmp_path / "case"), Workspace(tmp_path / "workspace")
    run = processes.start(
        processes.publish_until_killed, case, workspace.path, function, call_number
    )
    assert processes.exit_code(run) == -signal.SIGKILL
    is_committed = function.endswith("_discard")
    assert postings(workspace) == ([(D1, 1, 81_600)] if is_committed else [])
    assert rows(workspace, "select count(*) > 0 from lmps") == [(is_committed,)]
    assert verify(workspace).problems == []
    assert_like(publish(case, workspace.path), undisturbed)


def test_files_of_a_killed_run_go_even_if_the_inputs_have_changed_since(tmp_path, undisturbed):
    case, folder = shadow_case(tmp_path / "case", meter_mwh={0: 5}), tmp_path / "workspace"
    run = processes.start(processes.publish_until_killed, case, folder, *KILL_POINTS[4])
    assert processes.exit_code(run) == -signal.SIGKILL
    assert_like(publish(shadow_case(case), folder), undisturbed)


@pytest.mark.parametrize("room_bytes", [2_000, 9_000], ids=["for files", "for the ledger"])
def test_a_full_disk(tmp_path, undisturbed, room_bytes):
    case, workspace = shadow_case(tmp_path / "case"), Workspace(tmp_path / "workspace")
    workspace.open()
    run = processes.start(processes.publish_without_room, case, workspace.path, room_bytes)
    assert processes.exit_code(run) == 28
    assert postings(workspace) == []
    assert_like(publish(case, workspace.path), undisturbed)


def test_two_runs_of_one_day_at_once_post_once(tmp_path, undisturbed):
    case, workspace = shadow_case(tmp_path / "case"), Workspace(tmp_path / "workspace")
    barrier = processes.Barrier(2)
    runs = [
        processes.start(processes.publish_together, case, workspace.path, barrier) for _ in "ab"
    ]
    assert [processes.exit_code(run) for run in runs] == [0, 0]
    assert rows(workspace, "select count(*) from runs") == [(1,)]
    assert_like(workspace, undisturbed)


def test_a_ledger_held_open_costs_no_finished_work(workspace, tmp_path, monkeypatch):
    case = shadow_case(tmp_path / "case", days=2, meter_mwh={1: 112})
    held, release = processes.Event(), processes.Event()
    holder = processes.start(processes.hold_open, workspace.ledger_file, held, release)
    held.wait(240)
    with pytest.raises(LedgerBusyError, match=r"(?s)open for 0.3 s.*finished work is kept"):
        publish(case, workspace.path, D2, lock_wait_s=0.3)
    assert "publication of finished work" in invoke("status", "-w", workspace.path).stdout

    monkeypatch.setattr(Work, "do", None)  # computing again would fail
    monkeypatch.setattr("time.sleep", lambda _: (release.set(), holder.join(1)))
    publish(case, workspace.path, D2)  # waits, and the holder lets go meanwhile
    assert postings(workspace)[-1] == (D2, 2, 1_920)


def test_a_file_that_changes_while_it_is_read_is_never_half_billed(tmp_path):
    texts = [
        (shadow_case(tmp_path / "case", meter_mwh={0: mwh}) / "meters.csv").read_text()
        for mwh in (120, 110)
    ]
    workspace, began = Workspace(tmp_path / "workspace"), processes.Event()
    writer = processes.start(processes.keep_rewriting, tmp_path / "case/meters.csv", texts, began)
    began.wait(240)
    try:
        publish(tmp_path / "case", workspace.path)
    except InputError as error:
        assert "meters" in str(error)
        assert postings(workspace) == []
    else:
        assert postings(workspace) in ([(D1, 1, 81_600)], [(D1, 1, 91_200)])
    finally:
        writer.kill()
        writer.join()
    publish(shadow_case(tmp_path / "case"), workspace.path)
    assert rows(workspace, "select sum(amount) from bills") == [(81_600,)]
