"""The detail reports add up to the statement, and the prices read back."""

from collections import Counter
from datetime import date
from decimal import Decimal

import fastexcel
import pytest

from tests.reports.markets import read_csv, total, two_bus
from tests.support.cases import DAY
from tests.support.workspaces import invoke, publish, rows
from twosettle.inputs import read_day
from twosettle.operations.months import end_month
from twosettle.reports.detail.layouts import LAYOUTS
from twosettle_app.cli.report import _NAMES

YEAR = ("--from", "2024-01-01", "--to", "2024-12-31")
IMPLICIT = {
    "DA Congestion ($)": ("congestion", "DA Explicit ($)", 1210),
    "Balancing Congestion ($)": ("congestion", "Balancing Explicit ($)", 1215),
    "DA Loss ($)": ("losses", "DA Explicit ($)", 1220),
    "Balancing Loss ($)": ("losses", "Balancing Explicit ($)", 1225),
}


def write(workspace, out, *words):
    result = invoke("report", *words, "--out", out, "-w", workspace.path)
    assert result.exit_code == 0, result.stderr
    return {path.name.split("_")[0]: path for path in out.iterdir() if path.suffix != ".md"}


@pytest.fixture(scope="module", params=["billed", "cleared"])
def reports(request, tmp_path_factory):
    workspace = request.getfixturevalue(request.param)
    paths = write(workspace, tmp_path_factory.mktemp("reports"))
    assert set(paths) == set(LAYOUTS)
    ledger = rows(workspace, "select account, line_item, sum(amount) from ledger group by all")
    bill = Counter({(account, line): amount for account, line, amount in ledger})
    return {name: read_csv(path) for name, path in paths.items()}, bill


def test_the_summaries_add_up_to_the_statement(reports):
    tables, bill = reports
    summed = Counter()
    for name in ("spot-energy", "congestion", "losses", "ftr-credits"):
        for row in tables[name]:
            for heading in (heading for heading in row if heading[:4].isdigit()):
                summed[row["Account"], int(heading[:4])] += Decimal(row[heading])
    for row in tables["reserve-credits"] + tables["operating-reserve-credits"]:
        summed[row["Account"], int(row["Line"])] += Decimal(row["Amount ($)"])
    covered = {1200, 1205, 1210, 1215, 1220, 1225, 2211, 2215, 2220, 2360, 2361, 2362, 2370, 2375}
    assert summed == Counter({key: amount for key, amount in bill.items() if key[1] in covered})

    whole = Counter()
    for row in tables["line-items"]:
        whole[row["Account"], int(row["Line"])] += Decimal(row["Amount ($)"])
    assert whole == bill


def test_the_bus_detail_and_explicit_charges_add_up_to_the_statement(reports):
    tables, bill = reports
    for account in {account for account, _ in bill}:
        own = {name: [r for r in t if r.get("Account") == account] for name, t in tables.items()}
        for heading, (summary, explicit, line) in IMPLICIT.items():
            implicit = total(own["implicit-detail"], heading)
            assert implicit + total(own[summary], explicit) == bill[account, line]


def test_rounding_rows_hide_nothing(reports):
    tables, _ = reports
    buses = [row for row in tables["implicit-detail"] if row["Kind"] == "rounding"]
    credits = tables["reserve-credits"] + tables["operating-reserve-credits"]
    amounts = [row[heading] for row in buses for heading in IMPLICIT]
    amounts += [row["Amount ($)"] for row in credits if not row["Ownership Share"]]
    assert all(abs(Decimal(amount)) <= Decimal("0.0101") for amount in amounts)


def test_a_bus_row_holds_the_numbers_worked_by_hand(billed, tmp_path):
    path = write(billed, tmp_path, "implicit-detail", "--account", "LOAD")["implicit-detail"]
    table = read_csv(path)
    assert len(table) == 48 and {row["Account"] for row in table} == {"LOAD"}
    values = list(table[1].values())
    assert values[:4] == ["07/10/2024 01", "07/10/2024 05", "LOAD", "load"]
    assert values[4:9] == ["", "RES", "", "B", "BELPRE"]
    assert [Decimal(value) for value in values[9:]] == [50, 66, 5, 10, 1, 1, 250, 160, 50, 16]
    assert path.read_text(encoding="utf-8").endswith("End of Report\n")


def test_a_range_has_23_and_25_hours_in_both_formats(awkward, tmp_path):
    options = ("ftr-credits", *YEAR, "--account", "=1+1")
    table = read_csv(write(awkward, tmp_path / "csv", *options)["ftr-credits"])
    hours = [(row["EPT Hour Ending"], row["GMT Hour Ending"]) for row in table]
    assert len(hours) == 23 + 25 and total(table, "2211 FTR Credit ($)") == -4800
    assert hours[1:3] == [("03/10/2024 02", "03/10/2024 07"), ("03/10/2024 04", "03/10/2024 08")]
    assert hours[25] == ("11/03/2024 02*", "11/03/2024 07")

    path = write(awkward, tmp_path / "xlsx", *options, "--format", "xlsx")["ftr-credits"]
    sheet = fastexcel.read_excel(path).load_sheet("Report", header_row=3).to_polars()
    assert sheet.select("EPT Hour Ending", "GMT Hour Ending").rows() == hours
    assert set(sheet["Account"]) == {"=1+1"} and sheet["2211 FTR Credit ($)"].sum() == -4800


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_our_reader_reads_the_prices_back(awkward, tmp_path, file_format):
    write(awkward, tmp_path, "prices-da", "prices-rt", *YEAR, "--format", file_format)
    inputs = read_day(tmp_path, date(2024, 11, 3), ("settle",))
    assert [str(finding) for finding in inputs.findings] == []
    for table, parts in (("prices_da", (30, 5, 1)), ("prices_rt", (40, 10, 1))):
        prices = inputs[table].filter(pnode="@O'Néil").sort("start_utc")
        assert prices["start_utc"].to_list() == inputs.day.hours()
        assert prices.select("energy", "congestion", "loss").unique().rows() == [parts]


def test_five_minute_prices_read_back_to_the_last_decimal(cleared, tmp_path):
    write(cleared, tmp_path, "prices-rt-five-minute")
    read = read_day(tmp_path, date(2024, 7, 10), ("settle",))["prices_rt"]
    columns = ["start_utc", "pnode", "lmp", "energy", "congestion", "loss"]
    stored = rows(cleared, f"select {', '.join(columns)} from lmps where market = 'rt'")
    assert len(stored) == 2 * 288 and sorted(read.select(columns).rows()) == sorted(stored)


def test_month_end_is_reported_though_its_day_has_no_bill(tmp_path):
    # 100 MW x $5 asks $500 of a pool of $250 an hour. The next day's pool is all excess.
    ftr = "F1,HOLDER,A,B,100,2024-07-10,2024-07-10"
    case = two_bus(tmp_path / "case", [DAY, DAY.shifted(1)])
    (case / "ftrs.csv").write_text(f"ftr,account,source,sink,mw,first_day,last_day\n{ftr}\n")
    for day in (DAY, DAY.shifted(1)):
        workspace = publish(case, tmp_path / "ws", day.date)
    end_month(workspace, date(2024, 7, 1))
    table = read_csv(write(workspace, tmp_path / "out", "ftr-credits", *YEAR)["ftr-credits"])
    assert total(table, "2211 FTR Credit ($)") == -6000
    assert total(table, "2212 Month-End FTR Credit ($)") == -6000
    statement = invoke(
        "statement", "--month", "2024-07", "--account", "HOLDER", "-w", workspace.path
    )
    assert "The account receives $12,000.00" in statement.stdout
    assert "2024-07-12 to 2024-07-31" in statement.stdout


def test_the_help_names_every_report():
    assert _NAMES.startswith(f"Any of {', '.join(LAYOUTS)}.")
