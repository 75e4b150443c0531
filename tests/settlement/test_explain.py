"""`explain`: every line of a billed day, and a price."""

import re
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.settlement.reference.markets import random_market
from tests.settlement.support import in_hours
from tests.settlement.test_checks import SETTINGS, TRIANGLE
from tests.support import two_buses
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish, rows
from twosettle.explain import explain_bill, explain_price
from twosettle.operations.months import end_month

MARKET = random_market(5, 25, balancing="five_minute")
TODAY = MARKET.day.date


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explained")
    MARKET.inputs(folder)
    return folder


@pytest.fixture(scope="module")
def workspace(case, tmp_path_factory):
    return publish(case, tmp_path_factory.mktemp("workspace"), TODAY, stages=("settle",))


@pytest.fixture(scope="module")
def explained(workspace):
    accounts = rows(workspace, "select distinct account from bills")
    return {
        (account, int(re.search(r", (\d{4}) ", found.title)[1])): found
        for (account,) in accounts
        for found in explain_bill(workspace, TODAY, account)
    }


def to_cent(amount):
    return round(amount, 9).quantize(Decimal("0.01"), ROUND_HALF_UP)


def test_the_explanations_of_every_line_add_up_to_the_bill(workspace, explained):
    billed = rows(workspace, "select account, line_item, amount from bills")
    assert len({line for _, line, _ in billed}) >= 22
    for account, line, amount in billed:
        steps = explained[account, line].steps
        assert sum(to_cent(sum(term.amount for term in step.terms)) for step in steps) == amount


def test_the_printed_arithmetic_gives_the_amounts(explained):
    """Evaluates each formula as a reader with a calculator would."""
    evaluated = 0
    for (_, line), found in explained.items():
        terms = [term for step in found.steps for term in step.terms]
        for term in terms if line < 1230 or line == 2211 else []:
            formula = re.sub(r"(?<=\d),(?=\d)| MWh?", "", term.text.split(": ")[1]).replace(
                " x ", " * "
            )
            if not term.text.startswith("not funded"):
                assert eval(formula) == pytest.approx(float(term.amount), abs=1e-5), term.text
                evaluated += 1
    assert evaluated > 1000


def test_a_line_leads_to_the_rows_of_its_inputs(case, workspace):
    words = ("--account", "MILL", "--line-item", 1205, "--hour", "01:00-05:00")
    printed = invoke("explain", "--day", TODAY, *words, "-w", workspace.path).stdout
    cited = {file: int(row) for file, row in re.findall(r"from (\S+), rows? (\d+)", printed)}
    assert {"meters.csv", "loss_derates.csv", "prices_rt.csv"} <= set(cited)
    for file, row in cited.items():
        line = (case / file).read_text().splitlines()[row - 1]
        assert line.startswith("2024-11-03T01:00-05:00")
        assert "B2" in line or "EAST" in line


def test_the_buses_of_a_line_add_up_to_it(workspace, explained):
    by_bus = [
        explain_bill(workspace, TODAY, "LSE_B", 1210, bus=bus)[0] for bus in ("B0", "B1", "B2")
    ]
    assert abs(sum(found.amount for found in by_bus) - explained["LSE_B", 1210].amount) < 0.13


@pytest.mark.parametrize(
    "parts",
    [
        "select start_utc, account, line_item, amount from determinants",
        """select start_utc, account, unnest([1210, 1215, 1220, 1225]) as line_item, unnest(
            [da_congestion, balancing_congestion, da_loss, balancing_loss]) as amount
        from bus_detail""",
    ],
    ids=["determinants", "bus_detail"],
)
def test_the_views_of_the_detail_add_up_to_the_lines(workspace, parts):
    query = f"""with parts as ({parts})
        select max(abs(difference)), count(*) from (
            select sum(amount) as difference from (
                from parts union all select start_utc, account, line_item, -amount from line_items
                where line_item in (select line_item from parts))
            group by start_utc, account, line_item)"""
    ((worst, count),) = rows(workspace, query)
    assert worst < 0.00501 < 400 < count


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (("--account", "MILLS"), "Did you mean MILL?"),
        (("--account", "MILL", "--line-item", 1), "no line item 1"),
        (("--account", "MILL", "--hour", "1:30"), "No hour"),
        (("--account", "MILL", "--hour", "noon"), "not a time"),
        (("--account", "MILL", "--bus", "B0"), "bus B0"),
        (("--pnode", "O'Neil", "--interval", "14:05"), "no price for O'Neil"),
        ((), "Give --account"),
    ],
)
def test_bad_usage_exits_2(workspace, words, says):
    result = invoke("explain", "--day", TODAY, *words, "-w", workspace.path)
    assert (result.exit_code, says in result.stderr) == (2, True)


@pytest.fixture(scope="module")
def cleared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cleared")
    ftrs = (
        TRIANGLE["ftrs"].replace("last_day", "last_day,period").replace(",200,", ",100,")
        + ",on_peak"
    )
    case = write_case(folder / "case", SETTINGS | {"losses": False}, **TRIANGLE | {"ftrs": ftrs})
    return publish(case, folder / "workspace", stages=("clear", "settle"))


def test_a_price_is_its_marginal_units_and_constraints(cleared):
    """Two thirds of a MW from A to C cross AC, so the $30 between the units makes it worth $45."""
    at_a, at_c, at_hub = (
        explain_price(cleared, DAY.date, p, "14", "da")[0] for p in ("A", "C", "HUB")
    )
    assert (round(at_a.amount, 4), round(at_c.amount, 4)) == (20, 50)
    assert "unit CHEAP at A" in str(at_c)
    assert "unit DEAR at C" in str(at_c)
    assert "delivery factor 1 - 1" in str(at_c)
    for found in (at_a, at_c, at_hub):
        (term,) = found.steps[1].terms
        assert "shadow price 45 x" in term.text
        assert abs(term.amount - found.steps[1].amount) < 1e-5


def test_month_end_and_cleared_awards_are_explained(cleared):
    end_month(cleared, DAY.date.replace(day=1))
    ((shortfall,),) = rows(cleared, "select sum(shortfall) from ftr_credits")
    (repaid,) = explain_bill(cleared, DAY.date.replace(day=31), "HOLDER")
    assert repaid.steps[0].terms[0].amount == repaid.amount == -shortfall < 0
    assert "award cleared from bids.csv, row 2" in str(
        explain_bill(cleared, DAY.date, "LSE", 1200)[0]
    )


def test_a_flowgate_is_settled_out_of_balancing_congestion(tmp_path):
    """150 MW cross it. At $10 the market pays for 50 MW too many, and at $80 it clears them all."""
    gate = in_hours({14: ["AB,NEXT,100,10"], 16: ["AB,NEXT,100,80"]})
    case = write_case(
        tmp_path / "case",
        {"losses": False, "contingencies": "none", "meters": "dispatch"},
        buses=two_buses.MARKET["buses"],
        branches=two_buses.MARKET["branches"],
        units="unit,account,bus,min_mw,max_mw\nGA,GEN,A,0,200\nGB,GEN,B,0,200",
        offers="unit,mw,price\nGA,200,20\nGB,200,50",
        bids=series("account,kind,pnode,mw", ["LSE,demand,B,150"]),
        rt_load=series("account,pnode,mw", ["LSE,B,150"]),
        flowgates=series("facility,account,entitlement_mw,shadow_price", gate),
    )
    workspace = publish(case, tmp_path / "workspace")
    (settled,) = explain_bill(workspace, DAY.date, "NEXT")
    assert [step.amount for step in settled.steps] == [-50 * 10, 100 * 80]
    assert "AB at 14:05: -(150 - 100) MW x 10 / 12 = -41.666667" in str(settled)
    assert "from flowgates.csv, row 2" in str(settled)
    # Moving 150 MW across $80 costs the pool 12,000.
    (shared,) = explain_bill(workspace, DAY.date, "LSE", 2215)
    assert [step.amount for step in shared.steps] == [500, 12000 - 8000]
