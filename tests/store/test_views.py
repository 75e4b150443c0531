import re
import subprocess
import sys

import pytest

from tests.support.operating import D1, D2, postings
from tests.support.workspaces import rows
from twosettle.errors import InputError
from twosettle.store import Workspace
from twosettle.store.reader import view_names


def test_the_ledger_holds_differences_and_bills_their_sum(workspace):
    assert postings(workspace) == [(D1, 1, 81_600), (D1, 2, 960), (D2, 1, 81_600)]
    bill = "select line_item, amount from bills where amount <> 0 order by 1"
    assert rows(workspace, bill, D1) == [(1200, 72_000), (1205, 10_560)]


def test_an_earlier_version_stays_readable(workspace):
    query = """select (select sum(amount) from bills), (select sum(amount) from line_items),
        (select max(mwh) from input_meters)"""
    assert rows(workspace, query, D1, version=1) == [(81_600, 81_600, 110)]
    assert rows(workspace, query, D1) == [(82_560, 82_560, 111)]
    versions = "select version, max(mwh) from input_meters_versions group by 1 order by 1"
    assert rows(workspace, versions, D1) == [(1, 110), (2, 111)]
    assert workspace.load_inputs(workspace.run(D1, version=1))["meters"]["mwh"].max() == 110
    with pytest.raises(InputError, match="no version 3"):
        workspace.run(D1, version=3)


def test_a_version_keeps_its_reason_and_shares_unchanged_files(workspace):
    assert workspace.run(D1).reason == "new meter; meters changed"
    assert len(list(workspace.path.glob(f"days/{D1}/input_prices_rt-*"))) == 1
    assert len(list(workspace.path.glob(f"days/{D1}/input_meters-*"))) == 2


def test_every_view_can_be_read_and_no_money_is_a_float(workspace, tmp_path):
    for opened in (workspace, Workspace(tmp_path / "absent")):
        with opened.read() as db:
            types = {
                (view, column): kind
                for view in view_names()
                for column, kind, *_ in db.execute(f"describe {view}").fetchall()
            }
        amounts = [kind for (_, column), kind in types.items() if column == "amount"]
        assert amounts
        assert all(kind.startswith("DECIMAL") for kind in amounts)
        assert types["lmps", "start_utc"] == "TIMESTAMP"
        assert types["bills", "line_item"] == "INTEGER"
    assert not (tmp_path / "absent").exists()


def test_only_the_views_that_a_query_names_are_made(workspace):
    made = "select view_name from duckdb_views() where not internal order by 1"
    with workspace.read() as db:
        db.execute("select * from bills")
        assert db.execute(made).fetchall() == [("bills",), ("ledger",)]


@pytest.mark.parametrize("words", [["--help"], ["query", "from lmps"], ["status"], ["verify"]])
def test_commands_that_read_import_nothing_heavy(workspace, words):
    script = """import sys; from twosettle_app.cli import run_command
status = run_command(sys.argv[1:]); print(*sys.modules, file=sys.stderr); sys.exit(status)"""
    where = [] if words == ["--help"] else ["-w", workspace.path]
    done = subprocess.run([sys.executable, "-c", script, *words, *where], capture_output=True)
    assert done.returncode == 0
    assert not re.findall(rb"\b(prefect|pyomo|great_expectations|pandas|scipy) ", done.stderr)
