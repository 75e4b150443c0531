"""The workbench's pages, downloads and guards. The bills are those of `markets.two_bus`."""

import io
import shutil
import socket
from decimal import Decimal
from urllib.parse import urlsplit

import numpy as np
import polars as pl
import pytest

from tests.reports.markets import LOAD_HOUR, NET_HOUR, published_make_whole, two_bus
from tests.support.cases import DAY
from tests.support.pages import site_of
from tests.support.workspaces import invoke, publish
from twosettle import alarms
from twosettle.errors import InputError
from twosettle.operations.watchdog import Duty
from twosettle.settings import Settings
from twosettle_app.web import layout, network_map
from twosettle_app.web.pages import PAGES, inputs

LINE = {"day": str(DAY), "account": "LOAD", "line": 1215}


@pytest.fixture(scope="module")
def site(billed):
    with site_of(billed.path) as opened:
        yield opened


def column(rows, heading):
    return [Decimal(row[heading]) for row in rows]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_link_of_a_cleared_market_opens_and_nothing_is_written(cleared):
    before = contents(cleared.path)
    with site_of(cleared.path) as site:
        pages = site.crawl()
    assert {address: page.text for address, page in pages.items() if page.status != 200} == {}
    assert {urlsplit(address).path[1:] for address in pages} == PAGES.keys() - {"causes"}
    assert contents(cleared.path) == before
    # Its names hold <b>, <i>, <u> and </svg>.
    assert not any(page.tags["u"] for page in pages.values())
    assert any("</svg>$x$" in page.text for page in pages.values())


def test_names_stay_text_and_the_repeated_hour_is_two_pages(awkward):
    asked = {"day": "2024-11-03", "account": "../x", "line": 1200}
    with site_of(awkward.path) as site:
        day = site.page("/day", day="2024-11-03")
        accounts = site.table("/day", "who-pays-what", day="2024-11-03")
        hours = [row["Hour from"] for row in site.table("/line", "hours", **asked)]
        second = site.page("/hour", **asked, time="01:00-05:00")
        assert site.page("/hour", **asked | {"day": "2024-03-10"}, time="02:00").status == 404
    assert "<script>" in day.text
    assert day.tags["script"] == 2  # the page's own, and the chart's numbers
    assert "'=1+1" in [row["Account"] for row in accounts]
    assert (len(hours), hours[:4]) == (25, ["00:00", "01:00-04:00", "01:00-05:00", "02:00"])
    assert "Billed ($)3,000.00" in second.text


def test_totals_are_the_ledgers_at_every_level(site):
    day = site.table("/day", "who-pays-what", day=str(DAY))
    assert {r["Account"]: Decimal(r["Net ($)"]) / 24 for r in day} == NET_HOUR
    month = site.table("/account", "by-line-and-day", account="LOAD")
    assert {int(r["Line"]): Decimal(r["10 Jul ($)"]) / 24 for r in month} == LOAD_HOUR
    assert column(site.table("/line", "hours", **LINE), "Amount ($)") == [160] * 24
    (bus,) = site.table("/hour", "by-bus", **LINE, time="14:00")
    assert (bus["Bus"], bus["Name"], Decimal(bus["Unrounded ($)"])) == ("B", "BELPRE", 160)


def test_a_table_sorts_filters_pages_and_downloads_the_same_rows(site):
    asked = {"day": str(DAY), "who-pays-what.sort": "net", "who-pays-what.find": "o"}
    rows = site.table("/day", "who-pays-what", **asked)
    assert [row["Account"] for row in rows] == ["OPERATOR", "HOLDER", "LOAD"]
    assert "72,000.00" in site.page("/day", **asked).text.partition("Total")[2]  # 24 x 3,000
    book = site.get("/day", params=asked | {"download": "who-pays-what.xlsx"}).content
    assert pl.read_excel(io.BytesIO(book))["Net ($)"].to_list() == [-3600, -2400, 78000]
    as_shown = site.table("/day", "who-pays-what", day=str(DAY), **{"who-pays-what.find": "78,000"})
    assert [row["Account"] for row in as_shown] == ["LOAD"]
    last = site.page("/input", day=str(DAY), table="meters", **{"the-whole-table.page": 9})
    assert "Rows 26 to 48 of 48" in last.text


def test_a_long_series_is_shown_by_the_hour_of_its_cited_row(site, monkeypatch):
    monkeypatch.setattr(inputs, "_WHOLE_ROWS", 10)
    rows = site.table("/input", "one-hour", day=str(DAY), file="meters.csv", rows="31")
    assert [(row["Row"], row["start"]) for row in rows] == [("30", "14:00"), ("31", "14:00")]


def test_a_large_network_is_drawn_by_zone(site, monkeypatch):
    monkeypatch.setattr(network_map, "MOST_BUSES", 1)
    page = site.page("/prices", day=str(DAY))
    assert '"text": ["Z"]' in page.text
    assert '"values": [[33.0], ' in page.text  # the mean of 30 and 36


def test_a_computed_layout_lays_a_chain_straight_and_parts_islands():
    places = layout.computed(8, ((0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (6, 7)))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    assert apart[0, 5] > 4
    assert apart[np.triu_indices(8, 1)].min() > 0.7


def test_a_unit_shows_the_published_make_whole(tmp_path):
    workspace = publish(published_make_whole(tmp_path / "case"), tmp_path / "ws")
    with site_of(workspace.path) as site:
        (unit,) = site.table("/units", "units", day=str(DAY))
        hours = site.table("/unit", "balancing-make-whole-from-10-00", day=str(DAY), unit="U1")
    assert column([unit], "Instructed (MWh)") == column([unit], "Metered (MWh)") == [1400]
    # $69,500 from the LMP, against $71,000 of offers, $8,000 of no-load and a $10,000 start.
    assert sum(column(hours, "Hourly net ($)")) == -Decimal(unit["Make-whole ($)"]) == -19500


def test_two_versions_of_a_participants_day_with_their_cause(corrected):
    day = {"day": "2024-07-30"}
    with site_of(corrected.path) as site:
        pages = site.crawl()
        moved = site.table("/changes", "by-account", **day)[0]
        line = site.table("/causes", "by-line-and-cause", **day)[0]
        first = site.table("/line", "hours", **day, account="LOAD", line=1205, version=1)
        assert "Participant scope" in site.page("/day", **day).text
        assert "The month is closed" in site.page("/", month="2024-07").text
    assert {address: page.text for address, page in pages.items() if page.status != 200} == {}
    # Two more MWh in each hour at $40, 60% of them at B's $10 and $1.
    assert (moved["Account"], Decimal(moved["Difference ($)"])) == ("LOAD", 48 * Decimal("46.6"))
    assert (line["Line"], Decimal(line["Quantity ($)"])) == ("1205", 48 * 40)
    assert column(first, "Amount ($)") == [400] * 24


def test_an_empty_workspace_is_not_made_and_a_refused_day_says_why(tmp_path):
    with site_of(tmp_path / "ws") as site:
        assert "holds no days yet" in site.page("/").text
        assert {page.status for page in site.crawl().values()} == {200}
        assert not (tmp_path / "ws").exists()
        with pytest.raises(InputError) as refusal:
            publish(two_bus(tmp_path / "case", mwh="lots"), tmp_path / "ws")
        alarms.stage_failed(tmp_path / "ws", DAY.date, "settle", refusal.value)
        assert {page.status for page in site.crawl().values()} == {200}
        assert "Refused" in site.page("/").text
        assert "1 alarm without an all-clear" in site.page("/").text
        found = site.table("/day", "findings", day=str(DAY))
    assert ("meters.csv", "3", "mwh") in [(f["File"], f["Row"], f["Column"]) for f in found]


def test_a_served_workspace_says_what_is_overdue(tmp_path):
    workspace = publish(two_bus(tmp_path / "case"), tmp_path / "ws")
    with site_of(workspace.path) as site:
        assert "overdue" not in site.page("/").text
        Duty(Settings(), ("price",), DAY.date).save(workspace)
        assert "There is no real-time price from" in site.page("/").text


def test_each_difference_of_the_latest_reconciliation_opens_our_hours(site, billed, tmp_path):
    assert "Nothing has been reconciled" in site.page("/reconciliation").text
    workspace = shutil.copytree(billed.path, tmp_path / "ws")
    rows = [f"LOAD,1215,{DAY},{DAY},3850", f"LOAD,1200,{DAY},{DAY},72000"]
    statement = tmp_path / "statement.csv"
    statement.write_text("\n".join(["account,line_item,first_day,last_day,amount", *rows]))
    assert invoke("reconcile", statement, "-w", workspace).exit_code == 3
    with site_of(workspace) as own:
        found = {row["Line"]: row for row in own.table("/reconciliation", "differences")}
        (link,) = {link for link in own.page("/reconciliation").links if "line=1215" in link}
        assert "3,840.00" in own.page(link).text
        assert "anew since" not in own.page("/reconciliation").text
        publish(two_bus(tmp_path / "case", mwh=111), workspace)
        assert "anew since" in own.page("/reconciliation").text
    assert (found["1215"]["Difference ($)"], "1200" in found) == ("10.00", False)


def test_an_altered_file_is_named(tmp_path):
    workspace = publish(two_bus(tmp_path / "case"), tmp_path / "ws")
    with site_of(workspace.path) as site:
        assert "Nothing was altered" in site.page("/verify", day=str(DAY)).text
        (path,) = workspace.path.glob("days/*/*ftr_credits*")
        path.write_bytes(b"other")
        assert f"{path.name} was altered" in site.page("/verify").text


@pytest.mark.parametrize(
    "address",
    [
        "/nothing",
        "/day",
        "/day/",
        "/day?day=2024-02-30",
        "/day?day=2024-07-11",
        "/day?day=2024-07-10&version=2",
        "/day?day=2024-07-10&version=-1",
        "/day?day=2024-07-10&who-pays-what.sort=nothing",
        "/day?day=2024-07-10&download=ledger.duckdb",
        "/?month=0000-13",
        "/account?account=' or true --",
        "/line?day=2024-07-10&account=LOAD&line=7",
        "/hour?day=2024-07-10&account=LOAD&line=1200&time=14:05",
        "/prices?day=2024-07-10&part=lmp)--",
        "/price?day=2024-07-10&pnode=C&time=14:00",
        "/unit?day=2024-07-10&unit=none",
        "/input?day=2024-07-10&table=files",
        "/input?day=2024-07-10&file=../ledger.duckdb&rows=1",
        "/input?day=2024-07-10&file=meters.csv&rows=1-",
        "/static/%2e%2e/app.py",
    ],
)
def test_a_bad_address_is_a_plain_404(site, address):
    page = site.page(address)
    assert (page.status, "Not found" in page.text, "Error" in page.text) == (404, True, False)


def test_only_this_machine_may_ask_and_only_to_read(site):
    assert site.base_url.host == "127.0.0.1"
    assert site.get("/", headers={"Host": "example.com"}).status_code == 400
    assert site.get("/", headers={"Host": "localhost:1"}).status_code == 200
    assert site.post("/").status_code == 405
    assert (
        "default-src 'none'; script-src 'self';" in site.get("/").headers["content-security-policy"]
    )


def test_a_port_that_is_taken_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = invoke("ui", "--port", port, "--no-browser", "-w", tmp_path)
    assert (result.exit_code, f"Port {port} cannot be used" in result.stderr) == (2, True)
