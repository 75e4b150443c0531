import subprocess
import sys

import duckdb
import pytest

from tests.support.cases import DAY
from twosettle.store import Workspace
from twosettle.store.instances import reusing_instances


def test_a_reused_instance_keeps_no_lock_no_view_and_no_unfinished_write(tmp_path):
    workspace = Workspace(tmp_path)
    write = "import duckdb, sys; duckdb.connect(sys.argv[1]).close()"
    with reusing_instances():
        workspace.waive(DAY.date, "a_check", "kept")
        assert not list(tmp_path.glob("*.wal"))
        with pytest.raises(KeyError), workspace.append() as entry:
            entry.db.execute("delete from waivers")
            raise KeyError
        with workspace.read() as db:
            db.execute("create table left_over as select 1")
        subprocess.run([sys.executable, "-c", write, workspace.ledger_file], check=True)
        with workspace.read() as db, pytest.raises(duckdb.CatalogException):
            db.execute("from left_over")
        assert workspace.waivers(DAY.shifted(1).date) == {}
        assert workspace.waivers(DAY.date) == {"a_check": "kept"}
