import shutil
from dataclasses import replace

import duckdb
import polars as pl
import pytest

from tests.support.operating import D1, D2
from tests.support.workspaces import invoke
from twosettle import settlement
from twosettle.operations import recompute
from twosettle.store import chain
from twosettle.store.database import WorkspaceError, connect
from twosettle.store.verify import chain_head, verify


def tamper(workspace, sql):
    with duckdb.connect(str(workspace.ledger_file)) as db:
        db.execute(sql.replace("LEDGER", "main.ledger"))


def complaints(workspace, *words):
    done = invoke("verify", *words, "-w", workspace.path)
    assert done.exit_code == 3, done.stderr
    return done.stderr


def test_a_moved_workspace_without_its_case_verifies_and_recomputes(workspace):
    done = invoke("verify", "--recompute", "-w", workspace.path)
    assert done.exit_code == 0
    assert "agree to the cent" in done.stdout
    assert f"Head: {chain_head(workspace)}" in done.stdout


@pytest.mark.parametrize("table", ["input_meters", "line_items"])
def test_an_altered_or_missing_file_is_named(workspace, table):
    file = next(workspace.path.glob(f"days/{D2}/{table}-*"))
    pl.read_parquet(file.read_bytes()).head(3).write_parquet(file)
    assert f"{file.name} was altered" in complaints(workspace)
    assert verify(workspace, days=(D1, D1)).problems == []
    with pytest.raises(WorkspaceError, match="altered"):
        workspace.load_results(workspace.run(D2))
        workspace.load_inputs(workspace.run(D2))
    file.unlink()
    assert f"{file.name} is missing" in complaints(workspace)


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        (
            "update LEDGER set amount = amount + 0.01 where run_id = 2 and line_item = 1200",
            "2024-07-11 version 1, account LSE, line item 1200: the ledger adds up to 72000.01",
        ),
        (
            "delete from LEDGER where entry = (select max(entry) from LEDGER)",
            "the ledger entries of run 3 (2024-07-10 settle version 2)",
        ),
        ("delete from LEDGER where entry = 1", "Ledger entry 1 is missing"),
        ("update LEDGER set statement_month = '2024-08-01'", "Table `ledger`"),
        ("update runs set reason = 'nothing to see' where run_id = 3", "Table `runs`"),
        ("update run_checks set waived = true", "Table `run_checks`"),
        ("insert into waivers values (9, '2024-07-10', 'a', 'b', 'c', now())", "Table `waivers`"),
        ("update chain set digests = 'x' where run_id = 2", "Link 2 of the chain was altered"),
        ("delete from chain where run_id = 2", "broken before link 3"),
        ("drop table run_files", "damaged or was altered"),
    ],
)
def test_a_change_to_the_catalogue_is_named(workspace, sql, said):
    tamper(workspace, sql)
    assert said in complaints(workspace)


def test_a_damaged_or_missing_ledger_fails(workspace):
    workspace.ledger_file.write_bytes(b"not a database" * 1000)
    assert "damaged" in complaints(workspace)
    workspace.ledger_file.unlink()
    assert "missing" in complaints(workspace)


def test_removing_a_whole_run_leaves_its_files_and_then_only_the_kept_head_tells(workspace):
    kept = chain_head(workspace)
    newest = {f.path for f in workspace.run(D1).files} - {
        f.path for f in workspace.run(D1, version=1).files
    }
    for table in ("chain", *chain.SEALED_TABLES):
        tamper(workspace, f"delete from main.{table} where run_id = 3")
    assert "belongs to no run" in complaints(workspace)
    for path in newest:
        (workspace.path / path).unlink()
    assert invoke("verify", "-w", workspace.path).exit_code == 0
    assert "not in the chain" in complaints(workspace, "--head", kept)


def test_a_kept_head_survives_growth_but_not_a_resealed_history(workspace):
    kept = chain_head(workspace)
    workspace.waive(D1, "some_check", "a reason")
    assert invoke("verify", "--head", kept, "-w", workspace.path).exit_code == 0
    with connect(workspace.ledger_file, read_only=False, wait_s=0) as db:
        db.execute("update catalogue.runs set run_by = 'someone else'")
        links = db.execute("delete from catalogue.chain returning run_id, recorded_utc").fetchall()
        for link in sorted(links):
            chain.seal(db, *link)
    assert invoke("verify", "-w", workspace.path).exit_code == 0
    assert "not in the chain" in complaints(workspace, "--head", kept)


def test_recomputing_notices_a_cent(workspace, monkeypatch):
    def a_cent_more(inputs, upstream):
        results = settlement.settle(inputs, upstream)
        first = pl.int_range(pl.len()) == 0
        cent = pl.when(first).then(pl.lit("0.01")).otherwise(pl.lit("0")).cast(pl.Decimal(18, 2))
        items = results["line_items"].sort("start_utc", "line_item")
        return replace(results, tables={"line_items": items.with_columns(pl.col("amount") + cent)})

    monkeypatch.setattr(recompute, "settle", a_cent_more)
    assert "3000.00 was stored, but it comes to 3000.01" in complaints(workspace, "--recompute")


def test_no_workspace_is_not_a_clean_verdict(workspace):
    shutil.rmtree(workspace.path)
    assert invoke("verify", "-w", workspace.path).exit_code == 2
