"""Every way of saving or typing a table gives the same rows."""

import gzip
from datetime import date, datetime
from decimal import Decimal as D

import polars as pl
import pytest

from tests.support.reading import only_finding, read, values, write_workbook
from twosettle.contracts import input_contracts

DAY = date(2024, 7, 15)
COLUMNS = "start_utc", "account", "kind", "pnode", "mwh"
EXPECTED = [
    (datetime(2024, 7, 15, 4), "Énergie", "load", "007", D("1234.5")),
    (datetime(2024, 7, 15, 17), "Énergie", "generation", "007", D("-12")),
]
HEADER = "start,account,kind,pnode,mwh\n"
FIRST, SECOND = "2024-07-15T00:00-04:00", "2024-07-15T13:00-04:00"


def meters(first=FIRST, second=SECOND, large="1234.5", negative="-12", header=HEADER):
    return f"{header}{first},Énergie,load,007,{large}\n{second},Énergie,generation,007,{negative}\n"


CLEAN = meters()
SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("É", "E\u0301"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
    "padding": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "case and spacing": meters(header="Start, ACCOUNT ,Kind,Pnode ID,MWh (MWh)\n").replace(
        "load", " LOAD"
    ),
    "title and footer": f"Meters, July\nAccount:,X\n\n{CLEAN}\n,,,,\nEnd of Report\n",
    "total row": CLEAN + "Total,,,,1222.5\n",
    "joined files": CLEAN.replace(SECOND, HEADER + SECOND),
    "pandas index": ",{}0,{}1,{}".format(*CLEAN.splitlines(keepends=True)),
    "accounting": meters(large='"$1,234.50"', negative="(12.00)"),
    "accounting, spaced": meters(large=' " $ 1,234.50 "', negative="$ (12.00)"),
    "typographic": meters(large="1\u00a0234.5", negative="\u221212"),
    "exponent": meters(large="1.2345e3", negative="-1.2E+01"),
    "protected zeros": CLEAN.replace("007", '"=""007"""'),
    "local ISO": meters("2024-07-15 00:00:00", "2024-07-15T13:00"),
    "UTC": meters("2024-07-15T04:00:00Z", "2024-07-15 17:00:00.000+00:00"),
    "US": meters("7/15/2024 12:00:00 AM", "7/15/2024 1:00 PM"),
    "US, short year": meters("7/15/24 0:00", "07/15/24 13:00"),
    "day first": meters("15/07/2024 00:00", "15/07/2024 13:00"),
    "month names": meters("15-Jul-2024 00:00", '"July 15, 2024 1 PM"'),
    "Excel serials": meters("45488", "45488.54166667"),
    "hour ending": meters("7/15/2024,1", "7/15/2024,HE14", header="Date,Hour Ending" + HEADER[5:]),
    "hour ending in one cell": meters(
        "07/15/2024 01", "07/15/2024 14", header="EPT Hour Ending" + HEADER[5:]
    ),
    "date and time": meters(
        "2024-07-15,00:00", "2024-07-15,13:00", header="date,time" + HEADER[5:]
    ),
    "a column for each hour": "date,account,kind,pnode,{}\n{}\n{}\n".format(
        ",".join(f"HE{hour:02}" for hour in range(1, 25)),
        "2024-07-15,Énergie,load,007,1234.5",
        "2024-07-15,Énergie,generation,007" + "," * 14 + "-12",
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling(tmp_path, spelling):
    inputs = read(tmp_path, {"meters.csv": SPELLINGS[spelling]}, DAY)
    assert values(inputs, "meters", *COLUMNS) == EXPECTED


def test_workbook_with_a_note_sheet_first(tmp_path):
    rows = [
        [datetime(2024, 7, 15, 0), "Énergie", "load", "007", 1234.5000000000002],
        [datetime(2024, 7, 15, 12, 59, 59, 999000), "Énergie", "Generation", "007", -12],
    ]
    data = [["July"], [], HEADER.strip().split(","), *rows]
    write_workbook(tmp_path / "Meters.XLSX", Notes=[["start", "of the interval"]], Data=data)
    inputs = read(tmp_path, {}, DAY)
    assert values(inputs, "meters", *COLUMNS) == EXPECTED
    assert values(inputs, "meters", "source_file", "source_row")[0] == ("Meters.XLSX[Data]", 4)


def test_workbook_keeps_all_of_a_factor(tmp_path):
    rows = [["start", "zone", "factor"], ["2024-07-15 00:00", 1, 0.012345678912]]
    write_workbook(tmp_path / "loss_derates.xlsx", Sheet=rows)
    inputs = read(tmp_path, {}, DAY)
    assert values(inputs, "loss_derates", "zone", "factor") == [("1", D("0.012345678912"))]


def test_parquet(tmp_path):
    frame = pl.DataFrame(EXPECTED, schema=HEADER.strip().split(","), orient="row")
    frame = frame.with_columns(
        pl.col("start").dt.replace_time_zone("UTC"), pl.col("mwh").cast(pl.Float32)
    )
    frame.write_parquet(tmp_path / "meters.parquet")
    assert values(read(tmp_path, {}, DAY), "meters", *COLUMNS) == EXPECTED


def test_folder_of_files(tmp_path):
    header, first, second = CLEAN.splitlines(keepends=True)
    files = {
        "meters/a.csv": header + first,
        "meters/b/c.csv": header + second,
        "meters/~$a.csv": "",
    }
    inputs = read(tmp_path, files, DAY)
    assert values(inputs, "meters", *COLUMNS) == EXPECTED
    assert [file.path for file in inputs.files] == ["meters/a.csv", "meters/b/c.csv"]


SAMPLES = {"text": "é 1", "time": "2024-07-15 08:00", "day": "2024-07-15", "boolean": "true"}


@pytest.mark.parametrize("table", input_contracts())
def test_every_table_goes_through_the_same_reader(tmp_path, table):
    contract = input_contracts()[table]
    columns = [column for column in contract.columns.values() if not column.derived]
    names = [column.name for column in columns]
    cells = [c.values[0] if c.values else SAMPLES.get(c.type, "1234.5") for c in columns]
    cells = ["3" if c.type == "integer" else cell for c, cell in zip(columns, cells, strict=True)]
    clean = f"{','.join(names)}\n{','.join(cells)}\n"
    headings = ";".join(name.replace("_", " ").title() for name in names)
    row = ";".join(cells).replace("1234.5", "1.234,50").replace("2024-07-15", "15.07.2024")
    messy = f"Export\r\n\r\n{headings}\r\n{row}\r\nEnd of Report\r\n".encode("utf-16")
    beside = {"load_areas.csv": "load_area,account,pnode\né 1,A,1\n"} if "_load" in table else {}
    frames = [
        read(tmp_path / name, {**beside, f"{table}.csv": content}, DAY)[table]
        for name, content in (("clean", clean), ("messy", messy))
    ]
    assert frames[0].schema == contract.schema
    assert frames[0].height == 1 and all(frames[0][c.frame_name][0] is not None for c in columns)
    assert frames[0].drop("source_row").equals(frames[1].drop("source_row"))


@pytest.mark.parametrize(
    ("text", "setting", "resolved"),
    [
        (meters("7/10/2024 0:00", "7/10/2024 13:00"), 'date_order = "month_first"', D("1234.5")),
        (meters("10/7/2024 0:00", "10/7/2024 13:00"), 'date_order = "day_first"', D("1234.5")),
        (meters(large="1.234").replace(",", ";"), 'decimal_mark = "comma"', D(1234)),
        (meters(large="1.234").replace(",", ";"), 'decimal_mark = "point"', D("1.234")),
        (CLEAN.replace(",", "\t").replace("1234.5", "1,234"), 'decimal_mark = "point"', D(1234)),
    ],
)
def test_ambiguity_names_its_setting(tmp_path, text, setting, resolved):
    files = {"meters.csv": text.replace("07-15", "07-10")}
    finding = only_finding(read(tmp_path, files))
    assert finding.severity == "refuse" and setting.split()[0] in finding.remedy
    assert values(read(tmp_path, files, toml=setting), "meters", "mwh")[0] == (resolved,)


def test_am_and_pm_suggest_month_first_but_not_silently(tmp_path):
    inputs = read(tmp_path, {"meters.csv": meters("7/10/2024 12:00 AM", "7/10/2024 1:00 PM")})
    assert inputs["meters"].height == 2
    assert only_finding(inputs).severity == "warn" and "date_order" in inputs.findings[0].remedy


def test_one_mistyped_comma_does_not_multiply_the_rest_by_a_thousand(tmp_path):
    inputs = read(tmp_path, {"meters.csv": meters(large="1.234", negative='"1,5"')}, DAY)
    assert only_finding(inputs).check == "ambiguous_number"


def test_a_setting_does_not_override_what_a_file_shows(tmp_path):
    inputs = read(tmp_path, {"meters.csv": meters(large="1.234")}, DAY, 'decimal_mark = "comma"')
    assert values(inputs, "meters", "mwh")[0] == (D("1.234"),)


@pytest.mark.parametrize(
    ("cell", "value", "warned"),
    [
        ("0.30000000000000004", "0.3", False),
        ("0.09999999999999432", "0.1", False),
        ("9e-06", "0.000009", False),
        ("0.3333333333", "0.33333333", True),
        ("1.7e-8", "0.00000002", True),
    ],
)
def test_extra_decimals_are_rounded_and_reported_unless_noise(tmp_path, cell, value, warned):
    inputs = read(tmp_path, {"meters.csv": meters(large=cell)}, DAY)
    assert inputs["meters"]["mwh"][0] == D(value)
    assert [(f.check, f.row) for f in inputs.findings] == [("number_rounded", 2)] * warned
    assert not any(cell in str(f) for f in inputs.findings)  # other accounts will read it
