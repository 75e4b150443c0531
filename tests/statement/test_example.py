"""Two days of the example, whose statement is worked out without twosettle."""

from decimal import Decimal as D
from importlib import import_module
from pathlib import Path

import pytest

from tests.support.data_miner import KEY, DataMiner
from tests.support.workspaces import invoke, publish
from twosettle.reconcile import latest, reconcile

EXAMPLE = Path(__file__).parents[2] / "examples/retailer-with-battery"


@pytest.fixture(scope="module")
def retailer(tmp_path_factory):
    """The month, the folder, and what `reconcile` said before the rate was corrected."""
    folder = tmp_path_factory.mktemp("retailer")
    case, workspace = folder / "case", folder / "ws"
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLE)
        invented = import_module("invented")
        month = invented.Month(days=2)
        month.write_case(case)
        month.write_statement(folder / "pjm.csv")
        with DataMiner(month.feeds) as server:
            patch.setenv("PJM_API_URL", server.url)
            patch.setenv("PJM_API_KEY", KEY)
            done = invoke("fetch", case, "--from", invented.FIRST_DAY, "--to", month.last_day)
    assert done.exit_code == 0 and "Warning" not in done.stderr
    for day in (invented.FIRST_DAY, month.last_day):
        store = publish(case, workspace, day, ["settle"])
    before = reconcile(store, folder / "pjm.csv", D(0))
    month.write_rates(case, raised=True)
    return month, publish(case, workspace, month.last_day, ["settle"]), before


def test_the_missed_rate_is_the_one_difference(retailer):
    ((line, cause),) = retailer[2].differences["line_item", "cause"].rows()
    assert line == 1315 and "wrong rate" in cause and "where we have 0.11" in cause


def test_twenty_lines_match_to_the_cent_and_the_rest_say_what_they_need(retailer):
    month, workspace, _ = retailer
    done = invoke("reconcile", workspace.path.parent / "pjm.csv", "-w", workspace.path)
    assert done.exit_code == 0 and "No differences on 20 lines" in done.stdout
    matched = sum(map(abs, month.bill.values()))
    share = matched * 1000 // (matched + D("32612.60")) / 10
    assert f"{share}% was recomputed and {share}% matched" in done.stdout
    needs = dict(latest(workspace).lines.drop_nulls("needs")["line_item", "needs"].rows())
    assert needs == {1375: "A rate on deviations", 1500: "Figures that only the operator has"}


def test_explain_cites_the_rows_of_each_new_line(retailer):
    month, workspace, _ = retailer
    words = ("--day", month.last_day, "--account", "ACME", "--hour", "00:00", "-w", workspace.path)
    text = invoke("explain", *words).stdout
    for part in (
        "PJM: Locational Reliability",
        "104 MW x 31,250",
        "rates.csv, row 8",
        "obligations.csv, row 2",
        "data_miner/reg_zone_prelim_bill/",
        "data_miner/reserve_market_results/",
        "awards_regulation.csv, row 26",
    ):
        assert part in text


def test_the_statement_and_the_audit_name_the_lines_and_the_rules(retailer, tmp_path):
    month, workspace, _ = retailer
    for command in ("statement", "audit"):
        done = invoke(command, "--day", month.last_day, "--out", tmp_path, "-w", workspace.path)
        assert done.exit_code == 0
    page = next(tmp_path.rglob("ACME.html")).read_text()
    assert "Locational Reliability" in page and "Balancing is by five-minute intervals." in page
    assert "Rulebook: pjm." in next(tmp_path.rglob("ACME.csv")).read_text()
    assert "Regulation credit" in next(tmp_path.rglob("audit*.html")).read_text()
