"""The workbench in Chromium: by mouse, by keyboard and at a phone's width."""

from decimal import Decimal

import pytest

from tests.reports.browser import find_chromium, new_tab
from tests.support.cases import DAY
from tests.support.workspaces import rows
from twosettle_app.web import running

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not installed")
READY = "!document.querySelector('figure:not([data-drawn]), .later > p')"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with new_tab(find_chromium(), tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def link(text, within="main"):
    links = f"[...document.querySelectorAll('{within} a')]"
    return f"{links}.find(a => a.textContent.includes({text!r}))"


def text_of(tab, selector):
    return tab.evaluate(f"document.querySelector({selector!r}).textContent")


def amount(tab, selector):
    return Decimal(text_of(tab, selector).replace(",", "").replace("\N{MINUS SIGN}", "-"))


def test_clicking_from_the_calendar_down_to_an_input_row(tab, billed):
    def ledger(condition):
        ((total,),) = rows(billed, f"select sum(amount) from ledger where {condition}")
        return total

    def follow(element):
        tab.wait_for(READY)
        tab.click(element)

    with running(billed.path) as address:
        tab.open(address)
        follow(link("Settled"))
        assert amount(tab, "#who-pays-what tbody td:last-child") == ledger("account = 'LOAD'")
        follow(link("LOAD"))
        assert amount(tab, ".total td:last-child") == ledger("account = 'LOAD'") == 24 * 3250
        follow(link("3,840.00"))
        assert amount(tab, ".total td:last-child") == ledger("line_item = 1215") == 24 * 160
        follow(link("14:00"))
        assert amount(tab, ".working b") == 160
        assert "bus B: (110 MWh \u00d7 0.6 \u2212 100 MW \u00d7 0.5) \u00d7 10" in text_of(
            tab, "main"
        )
        follow(link("meters.csv, row 31"))
        marked = tab.evaluate(
            "[...document.querySelector('.marked').cells].map(c => c.textContent)"
        )
        assert marked == ["meters.csv", "31", "14:00", "LOAD", "load", "RES", "110"]
        assert tab.console() == []
        assert all(url.startswith(address) for url in tab.requests())


def test_the_slider_moves_the_map_and_a_bus_explains_its_price(tab, cleared):
    with running(cleared.path) as address:
        tab.open(f"{address}prices?day={DAY}&market=da&time=11:00")
        tab.wait_for(READY)
        tab.evaluate("document.querySelector('[type=range]').focus()")
        tab.press("ArrowRight")
        tab.wait_for("document.querySelector('#pnodes').textContent.includes('from 12:00')")
        assert "time=12" in tab.evaluate("location.search")
        assert text_of(tab, ".textpoint") == "</svg>$x$"
        tab.click("document.querySelector('.scatterlayer .point')")
        assert text_of(tab, "h1") == "The price at </svg>$x$ from 12:00"
        tab.wait_for(READY)
        assert tab.console() == []


def test_the_keyboard_alone_opens_a_day(tab, billed):
    with running(billed.path) as address:
        tab.open(address)
        for key in ("Tab", "Enter", "Tab", "Enter"):  # skip to the content, then the first day
            tab.press(key)
        tab.wait_for("location.pathname == '/day'")
        assert tab.evaluate("location.search") == f"?day={DAY}"


def test_no_page_is_wider_than_a_phone(tab, cleared):
    day = f"day={DAY}"
    hour = f"hour?{day}&account=LSE&line=1215&time=12:00"
    with running(cleared.path) as address:
        for page in ("", f"day?{day}", hour, f"unit?{day}&unit=peaker", f"checks?{day}"):
            tab.open(address + page, width=375)
            tab.wait_for(READY)
            assert tab.evaluate("document.documentElement.scrollWidth") <= 375, page
            assert tab.console() == [], page
