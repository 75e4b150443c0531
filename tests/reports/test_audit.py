"""The audit's figures, its verdict, and the page in a browser."""

import base64
import os
import shutil

import duckdb
import fastexcel
import pytest

from tests.reports.browser import find_chromium, new_tab
from tests.reports.markets import Page, read_csv, total
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish, rows
from twosettle.reports import write_audit, write_statements


def audited(workspace_path, out, *options, status=0):
    result = invoke("audit", *options, "--out", out, "-w", workspace_path)
    assert result.exit_code == status, result.stderr
    [page] = out.glob("*.html")
    return page


@pytest.fixture(scope="module")
def two_bus_page(billed):
    return write_audit(billed, DAY.date)


@pytest.fixture(scope="module")
def market_page(cleared):
    return write_audit(cleared, DAY.date)


def test_the_figures_are_those_worked_by_hand(two_bus_page):
    page = Page(two_bus_page)
    assert "The bill balances, and every check passed." in page.text
    balance, pools = page.tables["Trial balance"], page.tables["Pools"]
    assert balance[1] == ["1200", "Day-ahead spot energy", "72,000.00", "72,000.00", "0.00"]
    assert balance[-1] == ["Total", "", "93,024.00", "93,024.00", "0.00"]
    assert [[row[0], *row[3:]] for row in pools[1:-1]] == [
        ["Energy and loss surplus", "11,184.00", "11,184.00", "0.00"],
        ["Day-ahead congestion", "6,000.00", "6,000.00", "0.00"],
        ["Balancing congestion", "3,840.00", "3,840.00", "0.00"],
    ]
    funding = ["HOLDER", "2,400.00", "0.00", "0.00", "2,400.00", "100.00%"]
    assert page.tables["FTR funding"][1] == funding
    # At the aggregate's own $6.60, the 10 MWh would cost $66 an hour instead of $176.
    gap = ["LOAD", "RES", "4,224.00", "1,584.00", "2,640.00"]
    assert page.tables["RESID_AGG gap by account"][1] == gap
    assert "BELPRE (B) in RES" in page.text


def test_the_workbook_has_every_table_of_the_page(market_page):
    book = fastexcel.read_excel(market_page.with_suffix(".xlsx"))
    tables = Page(market_page).tables
    assert len(tables) > 10
    for title, (header, *shown) in tables.items():
        sheet = book.load_sheet(title, header_row=None, dtypes="string").to_polars().rows()
        assert list(sheet[2]) == header and len(sheet) == 3 + len(shown), title
        for row, cells in zip(shown, sheet[3:], strict=True):
            for heading, text, cell in zip(header, row, cells, strict=True):
                if heading.endswith("($)"):
                    assert float(text.replace(",", "")) == pytest.approx(float(cell), abs=0.005)


def test_a_cleared_day_shows_every_section_and_keeps_names_as_text(market_page, cleared):
    page = Page(market_page)
    charts = ["Convergence", "Real-time congestion price by pnode and hour", "Real-time output"]
    charts += ["Day-ahead constraints", "Real-time reserve margin"]
    names = ["</svg>$x$", "<i>tie", "<u>coal", "[red]RIVAL", "All of <it>."]
    assert [text for text in charts + names if text not in page.text] == []
    assert not page.tags & {"u", "it", "script"}
    assert {"Runs", "Day-ahead solver", "Every check", "Shortage pricing"} <= set(page.tables)
    assert page.tables["Fallbacks"][1][:2] == ["2024-07-10 03:20 EDT", "2024-07-10 03:15 EDT"]
    [(uplift,)] = rows(cleared, "select -sum(amount) from ledger where line_item in (2370, 2375)")
    assert uplift > 0 and page.tables["Uplift by unit"][-1][-1] == f"{uplift:,}"
    hashes = {sha256 for (sha256,) in rows(cleared, "select sha256 from input_files")}
    assert {row[-1] for row in page.tables["Input files"][1:]} == hashes


def test_one_account_sees_no_other(cleared, tmp_path):
    text = Page(audited(cleared.path, tmp_path, "--account", "GENCO")).text
    others = rows(
        cleared, "select abs(amount) from bills where account != 'GENCO' and line_item = 1200"
    )
    secrets = ["RIVAL", "peaker", "LSE", "gas", *(f"{a:,}" for (a,) in others if a)]
    assert "<u>coal" in text and [secret for secret in secrets if secret in text] == []


def test_a_range_shows_what_changed(corrected, tmp_path):
    page = Page(audited(corrected.path, tmp_path, "--from", "2024-07-01", "--to", "2024-08-31"))
    # Two more MWh in each hour, at $40, all of it from quantity.
    assert page.tables["Changed amounts"][1][:7] == [
        *("2024-07-30", "LOAD", "1205", "9,600.00", "11,520.00", "1,920.00", "1,920.00")
    ]
    assert "No bill for 2024-07-01 to 2024-07-29, 2024-08-01 to 2024-08-05" in page.text
    assert "by pnode and day" in page.text
    assert len(read_csv(next(tmp_path.glob("*/changed-input-rows.csv")))) == 48


def test_changes_to_others_are_not_shown(corrected, tmp_path, without_charts):
    page = Page(audited(corrected.path, tmp_path, "--day", "2024-07-30", "--account", "HOLDER"))
    assert "No amount changed." in page.text and "Changed input rows" not in page.tables
    assert "[withheld] reported it" in page.text and "LOAD" not in page.text


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ("update ledger set amount = amount + 1 where entry = 1", "The market does not balance"),
        ("update ledger set account = 'X' where entry = 1", "The ledger is not the bill"),
        ("update runs set run_by = 'nobody'", "The workspace was altered"),
    ],
)
def test_an_altered_ledger_fails_the_verdict(billed, tmp_path, without_charts, change, verdict):
    shutil.copytree(billed.path, tmp_path / "ws")
    with duckdb.connect(tmp_path / "ws" / "ledger.duckdb") as db:
        db.execute(change)
    page = Page(audited(tmp_path / "ws", tmp_path / "out", status=3))
    assert f"Do not rely on this bill. {verdict}." in page.text


def test_a_file_that_cannot_be_read_is_named(billed, tmp_path):
    shutil.copytree(billed.path, tmp_path / "ws")
    [file] = (tmp_path / "ws" / "days").glob("*/line_items-*")
    file.unlink()
    result = invoke("audit", "-w", tmp_path / "ws")
    assert result.exit_code == 3 and file.name in result.stderr


def test_a_large_market_is_summarised_with_its_detail_beside_it(tmp_path):
    buses = range(300)
    prices = series("pnode,energy,congestion,loss", [f"B{bus},30,{bus},0" for bus in buses])
    meters = series("account,kind,pnode,mwh", [f"A{bus},load,B{bus},1" for bus in buses])
    case = write_case(tmp_path / "case", prices_da=prices, prices_rt=prices, meters=meters)
    path = audited(publish(case, tmp_path / "ws").path, tmp_path / "out")
    accounts = Page(path).tables["Accounts"]
    # 24 x (300 x $30 + the sum of 0 to 299)
    assert len(accounts) == 32 and accounts[-1][-1] == "1,292,400.00"
    detail = path.with_name("audit_2024-07-10_detail")
    assert len(read_csv(detail / "accounts.csv")) == 300
    assert len(read_csv(detail / "prices-by-pnode.csv")) == 300 * 24
    assert "100 of 300" in Page(path).text and path.stat().st_size < 500_000
    # More accounts than the bus detail reads at a time.
    invoke("report", "implicit-detail", "--out", tmp_path, "-w", tmp_path / "ws")
    buses = read_csv(tmp_path / "implicit-detail_2024-07-10.csv")
    assert len(buses) == 300 * 24 and total(buses, "Balancing Congestion ($)") == 1_076_400


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    chromium = find_chromium()
    if chromium is None:
        assert os.environ.get("CI") != "true", "CI must install Chromium"
        pytest.skip("Chromium is not on PATH")
    with new_tab(chromium, tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.mark.parametrize("width", [1440, 375])
def test_pages_open_offline_without_an_error(tab, market_page, two_bus_page, cleared, width):
    statements = [path for path in write_statements(cleared, DAY.date) if path.suffix == ".html"]
    for page in (*statements[-2:], two_bus_page, market_page):
        tab.open(page, width)
        assert tab.console() == [] and tab.requests() == [page.as_uri()]
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
    heights = tab.evaluate("[...document.querySelectorAll('svg')].map(svg => svg.clientHeight)")
    assert len(heights) >= 15 and min(heights) > 50
    assert base64.b64decode(tab.call("Page.printToPDF")["data"]).startswith(b"%PDF")


def test_the_browser_would_notice_an_error_and_a_request(tab, tmp_path):
    page = tmp_path / "faulty.html"
    page.write_text("<img src='absent.png'><script>undefined()</script>")
    tab.open(page)
    assert len(tab.console()) == 2 and (tmp_path / "absent.png").as_uri() in tab.requests()
