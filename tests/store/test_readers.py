"""No reader delays a publication, and none sees the ledger change under it."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import processes
from tests.support.operating import D1
from tests.support.workspaces import rows
from twosettle.store import Workspace
from twosettle.store.verify import verify

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows cannot replace an open file")
WAIVERS = "select count(*) from waivers"


@pytest.fixture
def empty(tmp_path):
    workspace = Workspace(tmp_path / "w", lock_wait_s=0)
    workspace.open()
    return workspace


def test_a_query_whose_output_waits_delays_no_publication(empty):
    sql = "select range, (select count(*) from waivers) from range(300_000)"
    words = [processes.COMMAND, "query", sql, "--format", "csv", "-w", empty.path]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as paged:
        paged.stdout.readline()
        empty.waive(D1, "a check", "It waits for nobody.")
        assert paged.poll() is None
        assert paged.stdout.read().splitlines()[-1] == b"299999,0"
    assert rows(empty, WAIVERS) == [(1,)]
    assert verify(empty).problems == []


def test_no_entry_is_lost_among_writers_and_readers(empty):
    writers = [processes.start(processes.waive_while_read, empty.path, 5) for _ in range(3)]
    while any(writer.is_alive() for writer in writers):
        with Workspace(empty.path).read() as db:
            before = db.execute(WAIVERS).fetchall()
            writers[0].join(0.3)
            assert db.execute(WAIVERS).fetchall() == before
    assert [writer.exitcode for writer in writers] == [0, 0, 0]
    assert rows(empty, WAIVERS) == [(15,)]
    assert verify(empty).problems == []


def test_an_inner_read_leaves_the_outer_lock_in_place(empty):
    def is_locked():
        code = (
            "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
        )
        tried = subprocess.run([sys.executable, "-c", code, empty.ledger_file], capture_output=True)
        return b"BlockingIOError" in tried.stderr

    with empty.read(), ThreadPoolExecutor(1) as pool:
        assert rows(empty, WAIVERS) == pool.submit(rows, empty, WAIVERS).result(60) == [(0,)]
        assert is_locked()
    assert not is_locked()


def test_the_storage_version_is_ours_to_choose(tmp_path, monkeypatch):
    monkeypatch.setattr("twosettle.store.database.STORAGE_VERSION", "v1.5.0")
    workspace = Workspace(tmp_path)
    workspace.open()
    query = "select tags['storage_version'] from duckdb_databases() where path is not null"
    assert rows(workspace, query) == [("v1.5.0+",)]
