"""What cannot be read is named by file, row and column, and never guessed."""

import gzip
import io
import zipfile
from datetime import date

import pytest
import xlsxwriter

from tests.support.reading import only_finding, read, values, write_workbook
from twosettle.errors import InputError
from twosettle.inputs import limits, read_day, read_settings

HEADER = "start,account,kind,pnode,mw,price\n"
GOOD = "2024-07-10T08:00,A,demand,1,10,20\n"


@pytest.mark.parametrize(
    ("row", "column", "says"),
    [
        ("2024-07-10T09:00,A,demand,1,ten,", "mw", "'ten' is not a number"),
        ("2024-07-10T09:00,A,demand,1,10,n/a", "price", "'n/a' is not a number"),
        ("2024-07-10T09:00,A,demand,1,nan,", "mw", "not a number"),
        ("2024-07-10T09:00,A,demand,1,--5,", "mw", "not a number"),
        ("2024-07-10T09:00,A,demand,1,5%,", "mw", "not a number"),
        ("2024-07-10T09:00,A,demand,1,1e12,", "mw", "too large"),
        ("2024-07-10T09:00,A,demand,1,,", "mw", "blank"),
        ("2024-07-10T09:00, ,demand,1,10,", "account", "blank"),
        ("2024-07-10T09:00,A,demnad,1,10,", "kind", "Did you mean `demand`?"),
        ("2024-07-10T09:00,A,demand,2.15611E+09,10,", "pnode", "spreadsheet"),
        ("2024-07-32T09:00,A,demand,1,10,", "start", "not a date"),
        ("2024-07-10 24:00,A,demand,1,10,", "start", "hour_ending"),
        ("2024-07-10T09:00,A,demand,1,1,234.5,20", None, "more cells than the header"),
        ('2024-07-10T09:00,"A,demand,1,10,', None, "quote is never closed"),
    ],
)
def test_bad_cell(tmp_path, row, column, says):
    finding = only_finding(read(tmp_path, {"bids.csv": f"Title\n{HEADER}{GOOD}\n{row}\n{GOOD}"}))
    assert (finding.file, finding.row, finding.column) == ("bids.csv", 5, column)
    assert finding.severity == "refuse" and finding.remedy and says in str(finding)


def test_rows_are_numbered_as_an_editor_shows_them(tmp_path):
    inputs = read(tmp_path, {"buses.csv": 'bus,zone,note\n1,Z,"two\nlines"\n\n2,Z,6" pipe\n3,Z,\n'})
    assert values(inputs, "buses", "bus", "source_row") == [("1", 2), ("2", 5), ("3", 6)]


def test_every_finding_comes_at_once_and_spoils_only_its_day(tmp_path):
    files = {"bids.csv": HEADER + GOOD + "2024-07-11T08:00,A,dmd,1,x,y\n"}
    assert values(read(tmp_path, files), "bids", "mw") == [(10,)]
    findings = read(tmp_path, {}, date(2024, 7, 11)).findings
    assert [finding.column for finding in findings] == ["kind", "mw", "price"]


def test_a_column_full_of_faults_is_counted(tmp_path):
    findings = read(tmp_path, {"bids.csv": HEADER + GOOD.replace("20\n", "x\n") * 1000}).findings
    assert len(findings) == 300 and "700 more rows" in findings[-1].message


def test_an_offer_with_an_unreadable_hour_does_not_hold_all_day(tmp_path):
    inputs = read(tmp_path, {"offers.csv": "unit,mw,price,start\nG,1,2,soon\nG,1,3,\n"})
    assert inputs["offers"]["price"].to_list() == [3] and only_finding(inputs).row == 2


def test_a_formula_error_is_not_a_blank(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "bids.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, HEADER.strip().split(","))
        sheet.write_row(2, 1, GOOD.split(",")[:-1])
        sheet.write_formula(2, 6, "=1/0", None, "#DIV/0!")
    finding = only_finding(read(tmp_path, {}))
    assert (finding.row, finding.column) == (3, "price")


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


AWARDS = "start,account,kind,pnode,mw\n2024-07-10T08:00,A,demand,1,10\n"


@pytest.mark.parametrize(
    ("files", "says"),
    [
        (
            {"bids.csv": HEADER.replace("account", "acount") + GOOD},
            "`acount` meant to be `account`",
        ),
        ({"bids.csv": HEADER.replace("price", "prcie") + GOOD}, "Did you mean `price`?"),
        ({"offers.csv": "unit,mw,price,date\nG,1,2,2024-07-09\n"}, "Did you mean `start`?"),
        ({"bids.csv": HEADER.replace("price", "MW") + GOOD}, "Two columns"),
        ({"bids.csv": GOOD + HEADER + GOOD}, "above the header"),
        ({"bids.csv": GOOD}, "no header"),
        ({"awards_da.csv": ""}, "empty"),
        ({"award_da.csv": AWARDS}, "Did you mean `awards_da`?"),
        ({"awards_da (1).csv": AWARDS}, "Did you mean `awards_da`?"),
        ({"awards_da.numbers": "?"}, "Did you mean `awards_da`?"),
        ({"award_da/july.csv": AWARDS}, "Did you mean `awards_da`?"),
        ({"my awards.csv": AWARDS}, "Did you mean `awards_da`?"),
        ({"awards_da.csv": AWARDS, "awards_da.tsv": AWARDS}, "Keep one"),
        ({"buses.csv": "bus,zone\n\u0416\u0416\u0416\u0416,Z\n".encode("cp1251")}, "not UTF-8"),
        ({"buses.csv": "bus,zone\né,Z\n".encode() + "é,Z\n".encode("cp1252")}, "mixes UTF-8"),
        ({"buses.csv": b"bus,zone\n1,Z\n" + bytes(50)}, "not text"),
        ({"prices.csv": "<!DOCTYPE html><title>Sign in</title>"}, "web page"),
        ({"prices.zip": zipped(a_csv=AWARDS)[:-30]}, "damaged"),
        ({"prices.zip": zipped(a_zip=zipped(a_csv=AWARDS))}, "inside an archive"),
        ({"prices.csv.gz": gzip.compress(AWARDS.encode())[:-9]}, "damaged"),
        ({"prices.json": '{"items": [{"a": '}, "not valid JSON"),
        ({"bids.parquet": b"PAR1 cut short"}, "damaged"),
        ({"bids.xlsx": b"\xd0\xcf\x11\xe0" + bytes(600)}, "password"),
    ],
)
def test_refused_with_its_cause(tmp_path, files, says):
    finding = only_finding(read(tmp_path, files))
    assert finding.severity == "refuse" and says in str(finding)


@pytest.mark.parametrize(
    "files",
    [
        {"awards_da.csv": AWARDS, "awards_da.old.csv": AWARDS},
        {"awards_da.csv": AWARDS, "weather.csv": "day,degrees\n2024-07-10,31\n"},
        {"awards_da.csv": AWARDS.replace("mw\n", "mw,desk\n"), "README.txt": "Ours, not theirs."},
    ],
)
def test_what_is_ignored_is_said(tmp_path, files):
    inputs = read(tmp_path, files)
    assert inputs["awards_da"].height == 1
    assert only_finding(inputs).severity == "warn" and "ignored" in inputs.findings[0].remedy


def test_several_sheets_are_all_read_unless_one_has_the_tables_name(tmp_path):
    sheets = {name: [["bus", "zone"], [name, "Z"]] for name in ("East", "West")}
    write_workbook(tmp_path / "buses.xlsx", **sheets)
    assert read(tmp_path, {})["buses"]["bus"].to_list() == ["East", "West"]
    write_workbook(tmp_path / "buses.xlsx", **sheets, Buses=[["bus", "zone"], ["B", "Z"]])
    inputs = read(tmp_path, {})
    assert inputs["buses"]["bus"].to_list() == ["B"] and only_finding(inputs).severity == "warn"


@pytest.mark.parametrize(
    ("limit", "value", "name", "content"),
    [
        ("FILE_BYTES", 20, "bids.csv", HEADER + GOOD),
        ("ROWS", 2, "bids.csv", HEADER + GOOD * 3),
        ("LINE_BYTES", 100, "bids.csv", HEADER + "x" * 200),
        ("COLUMNS", 5, "bids.csv", HEADER + GOOD),
        ("ARCHIVE_MEMBERS", 1, "a.zip", zipped(a_csv="", b_csv="")),
        ("FREE_EXPANSION_BYTES", 1000, "a.zip", zipped(a_csv="\n" * 10**6)),
        ("FREE_EXPANSION_BYTES", 1000, "bids.gz", gzip.compress((HEADER + "\n" * 10**6).encode())),
        ("WHOLE_FILE_BYTES", 10, "a.json", '{"items": [], "totalRows": 0}'),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else str(value)[:20],  # gzip has a clock
)
def test_limit(tmp_path, monkeypatch, limit, value, name, content):
    monkeypatch.setattr(limits, limit, value)
    finding = only_finding(read(tmp_path, {name: content}))
    assert finding.severity == "refuse" and "limit" in finding.message


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "bids.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "start")
        sheet.write("XFD1048576", "x")
    assert "cells in a sheet" in only_finding(read(tmp_path, {})).message


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("market.toml", 'losses = false\nbalncing = "hourly"', "row 2: There is no setting"),
        ("market.toml", 'balncing = "hourly"', "Did you mean `balancing`?"),
        ("market.toml", 'balancing = "five_minutes"', "Did you mean `five_minute`?"),
        ("market.toml", 'timezone = "America/NewYork"', "Did you mean `America/New_York`?"),
        ("market.toml", "mip_gap = -1", "`mip_gap` cannot be -1"),
        ("market.toml", "scope = market", "line 1"),
        ("market.toml", "[market]\nlosses = false", "not in sections"),
        ("market.toml.txt", "losses = false", "Did you mean `market.toml`?"),
    ],
)
def test_bad_settings(tmp_path, name, text, says):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError) as refusal:
        read_settings(tmp_path)
    assert says in str(refusal.value)


def test_settings_in_any_spelling(tmp_path):
    text = 'Balancing = "Five-Minute"\r\nreference = 101\r\n'
    (tmp_path / "market.toml").write_bytes(text.encode("utf-16"))
    settings = read_settings(tmp_path)
    assert (settings.balancing, settings.reference) == ("five_minute", "101")


def test_no_such_case(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_day(tmp_path / "absent", date(2024, 7, 10))
