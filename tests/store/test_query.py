import io
import json
from contextlib import redirect_stdout
from decimal import Decimal

import polars as pl
import pytest

from tests.support.workspaces import invoke
from twosettle.store.files import sha256_file
from twosettle_app.cli import run_command

TOTALS = "select operating_day, sum(amount) as total, null as note from bills group by 1 order by 1"


def test_each_format_keeps_the_cents(workspace, tmp_path):
    def answer(*words):
        return invoke("query", TOTALS, *words, "-w", workspace.path).stdout

    csv = "operating_day,total,note\n2024-07-10,82560.00,\n2024-07-11,81600.00,\n"
    assert answer("--format", "csv") == csv
    first = json.load(io.StringIO(answer("--format", "json")), parse_float=Decimal)[0]
    assert first == {"operating_day": "2024-07-10", "total": Decimal("82560.00"), "note": None}
    assert answer().splitlines()[2].split() == ["2024-07-10", "82560.00"]
    answer("--format", "parquet", "--to", tmp_path / "totals.parquet")
    assert pl.read_parquet(tmp_path / "totals.parquet")["total"].to_list() == [82_560, 81_600]
    assert "81600.00" in answer("--day", "2024-07-10", "--version", "1")


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        ("-- why\nSELECT max(amount) FROM Bills WHERE account <> 'copy (of) query(';", "72000"),
        ("pivot bills on line_item using sum(amount) group by account", "144000.00"),
        ("describe ledger", "statement_month"),
        ("show tables", "reserve_prices"),
        ('select max(lmp) from "lmps"', "40.0"),
        ("select max(b.amount) from main.bills as b", "72000.00"),
        ("select 'É' as \"é\", count(*) from bills", "É"),
    ],
)
def test_any_kind_of_select_is_answered(workspace, sql, said):
    done = invoke("query", sql, "-w", workspace.path)
    assert (done.exit_code, done.stderr) == (0, "")
    assert said in done.stdout


@pytest.mark.parametrize(
    "sql",
    [
        "delete from ledger",
        "update catalogue.ledger set amount = 0",
        "create table catalogue.mine as select 1",
        "copy bills to '{days}/bills.parquet'",
        "select 1; copy bills to '{days}/bills.csv'",
        "explain analyze copy bills to '{days}/bills.csv'",
        "with saved as (copy bills to '{days}/bills.csv') select 1",
        "attach '{days}/other.duckdb'",
        "export database '{days}/exported'",
        "set temp_directory = '{days}'",
        "select * from enable_logging(storage = 'file', storage_path = '{days}/log')",
        "from \"Enable_Profiling\" /* on */ (save_location = '{days}/profile.json')",
        "install httpfs",
        "",
    ],
)
def test_query_cannot_write(workspace, sql):
    def contents():
        return {p: p.is_file() and sha256_file(p) for p in workspace.path.rglob("*")}

    before = contents()
    days = str(workspace.path / "days").replace("'", "''")
    assert invoke("query", sql.format(days=days), "-w", workspace.path).exit_code == 2
    assert contents() == before


def test_the_answer_cannot_be_saved_over_the_ledger(workspace):
    done = invoke("query", "select 1", "--to", workspace.ledger_file, "-w", workspace.path)
    assert done.exit_code == 2
    assert invoke("verify", "-w", workspace.path).exit_code == 0


def test_a_mistake_is_explained_without_a_traceback(workspace):
    done = invoke("query", "select * from bils", "-w", workspace.path)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "Did you mean `bills`?" in done.stderr
    assert invoke("query", "select error('x') from bills", "-w", workspace.path).exit_code == 2


def test_redirected_output_is_utf8_whatever_the_code_page(workspace):
    words = ["query", "select 'Łódź' as a", "--format", "csv", "-w", str(workspace.path)]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)) as out:
        assert run_command(words) == 0
    assert out.buffer.getvalue().decode().split() == ["a", "Łódź"]
