"""Formats, file names, CSV and workbooks."""

import csv
import io
import random
import unicodedata
import zipfile
from datetime import date
from decimal import Decimal

import fastexcel
import polars as pl
import pytest

from twosettle.errors import TwosettleError
from twosettle.market_time import OperatingDay
from twosettle.reports import workbooks
from twosettle.reports.csv_files import append_frame, csv_text
from twosettle.reports.files import file_stems, replacing, write_text
from twosettle.reports.formats import dated_hour_ending, dollars, gmt_hour_ending, list_days
from twosettle.reports.privacy import Privacy
from twosettle.reports.table import Column

EASTERN = "America/New_York"


def test_dollars_round_half_away_from_zero_and_have_no_negative_zero():
    amounts = ["1234.565", "-0.005", "-0.004", "12345678901234.56"]
    assert [dollars(Decimal(amount)) for amount in amounts] == [
        *("$1,234.57", "\N{MINUS SIGN}$0.01", "$0.00", "$12,345,678,901,234.56")
    ]


def test_hours_ending_are_spelt_as_in_pjm_reports():
    autumn = OperatingDay(date(2017, 11, 5), EASTERN).hours()
    spelt = [(dated_hour_ending(hour, EASTERN), gmt_hour_ending(hour)) for hour in autumn]
    assert spelt[1:4] == [
        ("11/05/2017 02", "11/05/2017 06"),
        ("11/05/2017 02*", "11/05/2017 07"),
        ("11/05/2017 03", "11/05/2017 08"),
    ]
    assert spelt[19] == ("11/05/2017 19", "11/06/2017 00")
    assert spelt[24] == ("11/05/2017 24", "11/06/2017 05")
    spring = OperatingDay(date(2024, 3, 10), EASTERN).hours()
    assert [dated_hour_ending(hour, EASTERN)[-2:] for hour in spring[:3]] == ["01", "02", "04"]


def test_days_are_listed_as_spans():
    days = [date(2024, 7, day) for day in (3, 1, 2, 9)]
    assert list_days(days) == "2024-07-01 to 2024-07-03, 2024-07-09"


def test_plain_names_name_their_files():
    names = ["LSE1", "Acme Power", "Énergie", "007"]
    assert file_stems(names) == {name: name for name in names}


def test_any_names_get_distinct_and_harmless_files(tmp_path):
    pieces = ["a", "A", "É", "E\u0301", "é", "..", "/", "\\", " ", ":", "con", "~", "\n", "x" * 150]
    chosen = random.Random(8)
    names = {"".join(chosen.choices(pieces, k=chosen.randint(1, 3))) for _ in range(600)}
    stems = file_stems(names)
    as_on_a_mac = {unicodedata.normalize("NFD", stem).lower() for stem in stems.values()}
    assert len(as_on_a_mac) == len(names)
    for stem in stems.values():
        assert not set(stem) & set('/\\:*?"<>|\n') and stem[0] not in ". " and stem != "con"
        write_text(tmp_path / f"{stem}.html", "")
    assert len(list(tmp_path.iterdir())) == len(names)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = write_text(tmp_path / "report.csv", "old")
    with pytest.raises(TwosettleError, match="No space left"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("report.csv", "old")]


def test_both_csv_writers_keep_formulas_text_and_negative_amounts_numbers():
    names = ["=1+1", "+x", "-x", "@x", "\tx", "'=x", "O'Neil", 'a,"b"\nc']
    expected = ["'=1+1", "'+x", "'-x", "'@x", "'\tx", "''=x", "O'Neil", 'a,"b"\nc']
    frame = pl.DataFrame({"name": names, "amount": [Decimal("-1.50")] * len(names)})
    file = io.BytesIO()
    append_frame(file, frame)
    for text in (csv_text(frame.rows()), file.getvalue().decode()):
        assert list(csv.reader(io.StringIO(text))) == [[name, "-1.50"] for name in expected]


def test_a_workbook_keeps_names_as_text(tmp_path):
    names = ["=1+1", "{=1+1}", "007", "<script>", "<r><b></r>", "mailto:x", "Énergie"]
    path = tmp_path / "book.xlsx"
    with workbooks.new_workbook(path) as book:
        book.add_sheet("Names", [Column("name", "Name")], [[name] for name in names])
    assert fastexcel.read_excel(path).load_sheet(0).to_polars()["Name"].to_list() == names
    sheet = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in sheet and "<f " not in sheet and "hyperlink" not in sheet


def test_rows_past_a_sheet_go_on_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "SHEET_ROWS", 4)
    with workbooks.new_workbook(tmp_path / "book.xlsx") as book:
        book.add_sheet("Report", [Column("n", "N", "count")], [[n] for n in range(7)])
    book = fastexcel.read_excel(tmp_path / "book.xlsx")
    sheets = {name: book.load_sheet(name).to_polars()["N"].to_list() for name in book.sheet_names}
    assert sheets == {"Report": [0, 1, 2], "Report 2": [3, 4, 5], "Report 3": [6]}


def test_only_whole_names_of_others_are_withheld():
    privacy = Privacy([("ACME", "ACME"), ("ACME 2", "ACME 2"), ("G1", "ACME"), ("G1", "B")])
    text = "ACME 2 and ACME, G1 and G10, in meters_ACME.csv"
    assert privacy.masked(text, None) == text
    assert privacy.masked(text, "ACME 2") == (
        "ACME 2 and [withheld], [withheld] and G10, in meters_[withheld].csv"
    )
    assert not privacy.names_others("G1 ran", "B")
