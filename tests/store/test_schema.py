import shutil
import subprocess

import duckdb
import pytest

from tests.support import processes
from tests.support.operating import shadow_case, whole_ledger
from tests.support.workspaces import rows
from twosettle.store import Workspace, schema
from twosettle.store.verify import verify


def contents(workspace):
    return {path: path.is_file() and path.read_bytes() for path in workspace.path.rglob("*")}


@pytest.fixture
def later_migrations(tmp_path, monkeypatch):
    folder = shutil.copytree(schema.MIGRATIONS_DIR, tmp_path / "migrations")
    monkeypatch.setattr(schema, "MIGRATIONS_DIR", folder)
    number = len(list(folder.glob("*.sql"))) + 1
    (folder / f"{number:03}_add_note.sql").write_text("alter table ledger add column note varchar;")
    return folder / f"{number + 1:03}_next.sql"


def test_migrations_are_numbered_without_gaps():
    names = sorted(path.name for path in schema.MIGRATIONS_DIR.glob("*.sql"))
    assert [int(name[:3]) for name in names] == list(range(1, len(names) + 1))


@pytest.mark.parametrize("verb", ["status", "settle"])
def test_a_workspace_from_a_newer_version_is_refused_untouched(workspace, tmp_path, verb):
    with duckdb.connect(str(workspace.ledger_file)) as db:
        db.execute("insert into schema_versions values (999)")
    before = contents(workspace)
    words = [shadow_case(tmp_path / "case"), "--day", "2024-07-10"] if verb == "settle" else []
    done = subprocess.run(
        [processes.COMMAND, verb, *words, "-w", workspace.path], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "from a newer twosettle" in done.stderr
    assert contents(workspace) == before


def test_a_migration_that_adds_a_column_keeps_the_chain(workspace, later_migrations):
    assert rows(workspace, "select distinct note from ledger") == [(None,)]
    assert verify(workspace).problems == []


def test_a_migration_that_fails_leaves_the_old_workspace_whole(
    workspace, corrected_folder, later_migrations, monkeypatch
):
    later_migrations.write_text("delete from ledger; select * from no_such_table;")
    migrating = processes.start(processes.migrate, workspace.path, later_migrations.parent)
    assert processes.exit_code(migrating) == 1
    monkeypatch.undo()
    assert whole_ledger(workspace) == whole_ledger(Workspace(corrected_folder))
    assert verify(workspace).problems == []
