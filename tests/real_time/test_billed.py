"""A start, an order and a control error, from the case's files to the bill and its explanation."""

import pytest

from tests.market.markets import PLAIN, at, demand, load, units
from tests.real_time.test_look_ahead import POCKET, TIMES
from tests.support.cases import DAY, write_case
from tests.support.workspaces import publish, rows
from twosettle.explain import explain_bill

pytestmark = pytest.mark.xdist_group("real_time_billed")


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """Load passes the line's limit in hour 1, CT is ordered on in hour 3, and hour 5 is short."""
    errors = [f"{at(5, minute)},-6" for minute in range(0, 60, 5)]
    case = write_case(
        tmp_path_factory.mktemp("case"),
        PLAIN | {"meters": "dispatch"},
        **POCKET,
        **units("GA,A,0,500,20", "CT,B,10,50,60,0,0,-9", columns=TIMES),
        bids=demand(90, "B"),
        rt_load=load([90] * 12 + [130] * 12 + [90], "B"),
        unit_orders=f"unit,start,end,order,reason\nCT,{at(3)},{at(4)},on,voltage",
        control_errors="\n".join(["start,ace_mw", *errors]),
    )
    return publish(case, tmp_path_factory.mktemp("workspace"))


def billed(workspace, line_item):
    return rows(workspace, f"select account, amount from bills where line_item = {line_item}")


def notes(workspace, line_item, hour):
    (found,) = explain_bill(workspace, DAY.date, "CT", line_item, hour=hour)
    return "\n".join(note for step in found.steps for term in step.terms for note in term.notes)


def test_a_run_that_its_price_pays_for_still_gives_its_cause(workspace):
    assert "for 12 intervals, it ran for the constraint AB forward" in notes(workspace, 1205, "1")


def test_a_unit_ordered_on_is_made_whole(workspace):
    """It makes 10 MWh at $60, and the price is $20."""
    assert billed(workspace, 2375) == [("CT", -400)]
    assert "operator" in notes(workspace, 2375, "3")


def test_load_pays_for_the_energy_that_makes_up_a_control_error(workspace):
    """That is 6 MWh at $20."""
    assert billed(workspace, 1230) == [("LSE", 120)]
