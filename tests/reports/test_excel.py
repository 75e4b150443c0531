"""Workbooks hold what the ledger does, and a load server's page shows its energy."""

import re
from datetime import date

import fastexcel
import pytest

from tests.support.workspaces import invoke, rows
from twosettle.reports.detail import source


def write(workspace, out, *words):
    result = invoke(*words, "--out", out, "-w", workspace.path)
    assert result.exit_code == 0, result.stderr
    return sorted(out.iterdir())


def sheets(path):
    book = fastexcel.read_excel(path)
    return {
        n: book.load_sheet(n, header_row=None, dtypes="string").to_polars().rows()
        for n in book.sheet_names
    }


@pytest.mark.parametrize("month", ["2024-07", "2024-08"])
def test_every_sheet_of_a_statement_adds_up_to_the_ledger(corrected, tmp_path, month):
    words = ("statement", "--month", month, "--account", "LOAD", "--format", "xlsx")
    (path,) = write(corrected, tmp_path, *words)
    book = sheets(path)
    query = f"""select sum(amount) from ledger
        where account = 'LOAD' and statement_month = '{month}-01' and not adjustment"""
    ((due,),) = rows(corrected, query)
    for name in ("Statement", "By day", "Hours"):
        amounts = [float(r[-1]) for r in book[name] if re.fullmatch(r"[-\d.]+", r[-1] or "")]
        assert amounts[-1] == pytest.approx(float(due)) and sum(amounts[:-1]) in (
            0,
            pytest.approx(float(due)),
        )
    # July was closed at 110 MWh on the 30th, which later became 112.
    is_july = month == "2024-07"
    assert any("Carried by a later month" in row for row in book["Hours"]) == is_july
    assert ("Corrections" in book, "Adjustments" in book) == (is_july, not is_july)
    assert len(book["Positions"]) == 1 + (48 if is_july else 24)


def test_workbooks_keep_names_as_text_and_the_long_day_whole(awkward, tmp_path):
    paths = write(awkward, tmp_path, "statement", "--day", "2024-11-03", "--format", "xlsx")
    books = {book["Statement"][0][0]: book for book in map(sheets, paths)}
    hours = books["Statement for =1+1"]["Hours"]
    assert len(hours) == 1 + 25 + 1 and hours[3][1] == "11/03/2024 02*" and hours[-1][-1] == "-2500"


def test_one_workbook_has_a_sheet_for_each_report_with_rows(corrected, tmp_path):
    words = ("report", "--month", "2024-07", "--account", "GEN", "--format", "xlsx")
    (path,) = write(corrected, tmp_path, *words)
    book = sheets(path)
    assert path.name == "reports_2024-07_GEN.xlsx"
    assert {"line-items", "prices-da"} <= book.keys() and "ftr-targets" not in book
    assert "ftr-targets" in book["Notes"][-1][0]
    assert {row[-1] for row in book["prices-rt"][1:]} == {"2"}


def test_days_that_are_read_together_give_the_same_files(corrected, tmp_path, monkeypatch):
    with corrected.read() as db:
        days = [date(2024, 7, 30), date(2024, 7, 31)]
        assert source.runs_of_days(db, days) == [days]
    together = write(corrected, tmp_path / "together", "report", "--month", "2024-07")
    monkeypatch.setattr(source, "_STORED_ROWS_AT_ONCE", 0)
    apart = write(corrected, tmp_path / "apart", "report", "--month", "2024-07")
    assert [path.read_bytes() for path in together] == [path.read_bytes() for path in apart]


def test_only_a_load_server_has_energy_and_charts(billed, tmp_path):
    pages = {
        p.stem: p.read_text("utf-8")
        for p in write(billed, tmp_path, "statement", "--format", "html")
    }
    ((cost,),) = rows(
        billed,
        "select sum(amount) from bills where account = 'LOAD' and line_item between 1200 and 1225",
    )
    for figure in ("2,640.000 MWh", "2,400.000 MWh", f"${cost / 2640:.2f}/MWh"):
        assert figure in pages["LOAD"]
    assert pages["LOAD"].count("<svg") == 2 and "<svg" not in pages["GEN"]
