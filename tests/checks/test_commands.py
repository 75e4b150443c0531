"""Stored results, waivers and Data Docs, as an operator meets them."""

import pytest

from tests.support.cases import DAY, write_case
from tests.support.two_buses import NOON, POSITIONS
from tests.support.workspaces import invoke, publish, rows
from twosettle.errors import InputError
from twosettle.store import Workspace

PNODE = "<b>x</b>"
CHECK = "prices_rt_are_in_range"


@pytest.fixture(scope="module")
def waived(tmp_path_factory):
    """A day that was refused for a $99,999 price, waived, and then settled."""
    folder = tmp_path_factory.mktemp("waived")
    tables = POSITIONS | {
        "prices_rt": POSITIONS["prices_rt"].replace(f"{NOON},B,30", f"{NOON},B,99999")
    }
    case = write_case(
        folder / "case",
        **{name: text.replace(",B,", f",{PNODE},") for name, text in tables.items()},
    )
    with pytest.raises(InputError, match="99999"):
        publish(case, folder / "ws")
    options = ("--day", DAY, "-w", folder / "ws")
    assert "settle, refused" in invoke("checks", *options).stdout
    assert invoke("waive", CHECK, "--reason", "Confirmed by PJM", *options).exit_code == 0
    return publish(case, folder / "ws")


def test_failing_rows_are_stored_for_the_refused_run_and_the_waived_one(waived):
    stored = rows(
        waived,
        f"select status, severity, source_file, source_row from check_failures "
        f"where check_name = '{CHECK}' order by status",
    )
    assert stored == [
        ("published", "warn", "prices_rt.csv", 14),
        ("refused", "refuse", "prices_rt.csv", 14),
    ]


def test_the_waiver_is_shown_with_the_days_checks_and_on_its_statement(waived):
    shown = invoke("checks", "--day", DAY, "-w", waived.path).stdout
    assert f"{CHECK} (waived)" in shown
    assert "Waived: Confirmed by PJM" in shown
    assert invoke("statement", "--day", DAY, "-w", waived.path).exit_code == 0
    (page,) = (waived.path / "statements").rglob("*LSE*.html")
    assert "Confirmed by PJM" in page.read_text(encoding="utf-8")


def test_a_waiver_holds_for_its_day_alone(waived):
    assert waived.waivers(DAY.shifted(1).date) == {}


def test_data_docs_show_the_failing_row_as_text(waived):
    result = invoke("checks", "--day", DAY, "--data-docs", "-w", waived.path)
    assert result.stdout.strip() == str(waived.path / "data_docs" / str(DAY) / "index.html")
    (path,) = (waived.path / "data_docs").glob("*/validations/*_icc/*/*/*.html")
    page = path.read_text(encoding="utf-8")
    assert "prices_rt.csv, row 14" in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert PNODE not in page


@pytest.mark.parametrize(
    ("check", "reason", "words"),
    [
        ("prices_rt_in_range", "why", f"Did you mean {CHECK}?"),
        ("meters.key", "why", "cannot be waived"),
        (CHECK, " ", "needs a reason"),
    ],
)
def test_a_bad_waiver_is_refused(tmp_path, check, reason, words):
    result = invoke("waive", check, "--day", DAY, "--reason", reason, "-w", tmp_path / "ws")
    assert result.exit_code == 2
    assert words in result.stderr
    assert not Workspace(tmp_path / "ws").path.exists()


def test_the_catalogue_needs_no_workspace():
    assert "offers_do_not_fall (ICC of clear, " in invoke("checks").stdout
