"""Statements and the terminal summary."""

import io
import subprocess
import sys
from decimal import Decimal

import pytest
from rich.console import Console

from tests.reports.markets import (
    LOAD_HOUR,
    NET_HOUR,
    Page,
    published_make_whole,
    read_csv,
    total,
    two_bus,
)
from tests.support.cases import DAY
from tests.support.workspaces import invoke, publish
from twosettle.reports import print_summary, write_statements

# Without the pools, LOAD's day is 24 x 3,876. Each further MWh an hour costs 24 x (40 + 0.6 x 11).
DAY_OF_LOAD, ONE_MORE_MWH = Decimal(93024), Decimal("1118.40")


def issue(workspace, out, *options):
    result = invoke("statement", *options, "--out", out, "-w", workspace.path)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def summary(workspace, width=100):
    console = Console(file=io.StringIO(), width=width)
    print_summary(workspace, [DAY.date], console)
    return console.file.getvalue()


def test_each_account_gets_its_bill_in_csv_and_html(billed):
    paths = {path.name: path for path in write_statements(billed, DAY.date)}
    assert set(paths) == {f"{name}.{kind}" for name in NET_HOUR for kind in ("csv", "html")}
    lines = {int(row["line_item"]): Decimal(row["amount"]) for row in read_csv(paths["LOAD.csv"])}
    assert lines == {line: 24 * amount for line, amount in LOAD_HOUR.items()}
    page = Page(paths["LOAD.html"])
    names = ["Day-ahead spot energy", "Day-ahead Spot Market Energy"]
    assert page.tables["Charges and credits"][1] == ["1200", *names, "72,000.00"]
    assert page.tables["Charges and credits"][-1] == ["Total", "", "", "78,000.00"]
    assert "The account pays\n$78,000.00" in page.text
    assert "The account receives\n$72,000.00" in Page(paths["GEN.html"]).text


def test_the_make_whole_table_is_the_published_one(tmp_path):
    workspace = publish(published_make_whole(tmp_path / "case"), tmp_path / "ws")
    assert "-13,500.00" in issue(workspace, tmp_path, "--account", "OWNER")
    page = Page(tmp_path / "OWNER.html")
    header, *rows = page.tables["Balancing make-whole: U1"]
    columns = {heading: [row[index] for row in rows] for index, heading in enumerate(header)}
    assert columns["Hour ending"] == ["11", "12", "13", "14", "Total"]
    assert columns["LMP credit ($)"][:4] == ["26,000.00", "30,000.00", "6,000.00", "7,500.00"]
    assert columns["Offer cost ($)"][:4] == ["20,500.00", "20,500.00", "15,000.00", "15,000.00"]
    assert columns["Amortised start ($)"] == ["2,500.00"] * 4 + ["10,000.00"]
    assert columns["No-load ($)"] == ["2,000.00"] * 4 + ["8,000.00"]
    assert columns["Hourly net ($)"] == [
        *("1,000.00", "5,000.00", "-13,500.00", "-12,000.00", "-19,500.00")
    ]
    assert "This run earned $19,500.00 of make-whole." in page.text


@pytest.mark.parametrize(
    ("options", "own", "corrections", "adjustments"),
    [
        (("--day", "2024-07-30"), DAY_OF_LOAD, 2 * ONE_MORE_MWH, 0),
        (("--week", "2024-08-01"), 2 * DAY_OF_LOAD, ONE_MORE_MWH, 0),
        (("--month", "2024-07"), 2 * DAY_OF_LOAD, ONE_MORE_MWH, 0),
        (("--day", "2024-08-06"), DAY_OF_LOAD, 0, 0),
        (("--week", "2024-08-11"), DAY_OF_LOAD, 0, 2 * ONE_MORE_MWH),
        (("--month", "2024-08"), DAY_OF_LOAD, 0, 2 * ONE_MORE_MWH),
    ],
)
def test_corrections_and_adjustments_stand_apart(
    corrected, tmp_path, options, own, corrections, adjustments
):
    issue(corrected, tmp_path, *options)
    rows = read_csv(tmp_path / "LOAD.csv")
    period = [row for row in rows if row["section"] == "period"]
    assert (total(period, "first_billed"), total(period, "corrections")) == (own, corrections)
    assert total(row for row in rows if row["section"] == "adjustment") == adjustments
    page = Page(tmp_path / "LOAD.html")
    assert f"${own + corrections + adjustments:,.2f}" in page.text
    assert ("Adjustments to earlier days" in page.tables) == bool(adjustments)
    assert "GEN" not in page.text


def test_a_closed_month_says_where_its_later_corrections_went(corrected, tmp_path):
    issue(corrected, tmp_path, "--month", "2024-07", "--account", "LOAD")
    page = Page(tmp_path / "LOAD.html")
    assert "The month is closed" in page.text
    assert "$2,236.80 was posted" in page.text and "statement for August 2024" in page.text
    assert "No bill for 2024-07-01 to 2024-07-29." in page.text
    assert "A late meter" in page.tables["Corrections"][1][2]


def test_awkward_names_stay_text_and_inside_the_folder(awkward, tmp_path):
    issue(awkward, tmp_path / "out", "--day", "2024-11-03")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) == 8 and {path.parent for path in files} == {tmp_path / "out"}
    nets = {
        (r := read_csv(path))[0]["account"]: total(r) for path in files if path.suffix == ".csv"
    }
    assert nets == {"<script>": -75000, "../x": 81250, "'=1+1": -2500, "OPERATOR": -3750}
    pages = [Page(path) for path in files if path.suffix == ".html"]
    assert not any("script" in page.tags for page in pages)
    assert sum("<script>" in page.text for page in pages) == 1


def test_names_that_differ_by_case_get_their_own_files(tmp_path):
    workspace = publish(two_bus(tmp_path / "case", gen="acme", load="ACME"), tmp_path / "ws")
    assert len({path.name.lower() for path in write_statements(workspace, DAY.date)}) == 8


def test_the_summary_says_who_pays_what(billed):
    lines = [line.split() for line in summary(billed).splitlines()]
    assert ["LOAD", "81,600.00", "6,000.00", "-9,600.00", "0.00", "78,000.00"] in lines
    assert ["Day-ahead", "33.00", "30.00", "36.00"] in lines
    assert ["Statements:", str(billed.path / "statements" / "2024-07-10")] in lines


def test_the_summary_cuts_no_amount_and_reads_no_markup(billed, cleared):
    assert "-72,000.00" in summary(billed, width=30)
    text = summary(cleared)
    assert "[red]RIVAL" in text and "<i>tie" in text and "checks passed" in text
    assert "Check not passed: rt_load_is_current." in text and "Interval fell back:" in text


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (("statement", "--day", "2024-07-11"), "no bill for 2024-07-11"),
        (("statement", "--month", "2024-08"), "no bill for 2024-08"),
        (("statement", "--month", "July"), "YYYY-MM"),
        (("statement", "--day", "2024-07-10", "--month", "2024-07"), "only one"),
        (("statement", "--account", "load"), "Did you mean 'LOAD'"),
        (("audit", "--account", "load"), "Did you mean 'LOAD'"),
        (("audit", "--from", "2024-07-10"), "both --from and --to"),
        (("audit", "--from", "2024-07-10", "--to", "2024-07-01"), "is before"),
        (("report", "congestoin"), "Did you mean congestion"),
        (("report", "--day", "2024-07-11"), "no bill for 2024-07-11"),
    ],
)
def test_bad_requests_are_explained(billed, words, says):
    result = invoke(*words, "-w", billed.path)
    assert result.exit_code == 2 and says in " ".join(result.stderr.split())


def test_a_missing_workspace_is_named_and_not_made(tmp_path):
    result = invoke("statement", "-w", tmp_path / "nowhere")
    assert result.exit_code == 2 and "no workspace" in result.stderr
    assert not (tmp_path / "nowhere").exists()


def test_statements_load_no_heavy_library(billed):
    code = f"""
import sys, datetime
from twosettle.reports import write_statements
from twosettle.store import Workspace
write_statements(Workspace({str(billed.path)!r}), datetime.date(2024, 7, 10))
heavy = {{"matplotlib", "xlsxwriter", "prefect", "pyomo", "scipy", "pandas"}}
print(sorted(heavy & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
