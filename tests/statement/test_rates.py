"""Lines that are a rate times a quantity, and load that is reconciled later."""

from datetime import date
from decimal import Decimal as D

import pytest

from tests.settlement.support import bill, lines_of, prices, settled, warned
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish, rows
from twosettle.errors import InputError
from twosettle.market_time import OperatingDay
from twosettle.operations import months

RATES = "line_item,basis,rate,first_day,last_day,zone,name\n"
OBLIGATIONS = "account,kind,mw,first_day,last_day,zone\n"


def member(day=DAY):
    """A buys 10 MW in the east and uses 12.5. B uses 3 in the west, and makes 7 there."""
    meters = ["A,load,E,12.5", "B,load,W,3", "B,generation,W,7"]
    return {
        "pnodes": "pnode,name,zone\nE,E,East\nW,W,West",
        "prices_da": prices(["E,30,0,0", "W,30,0,0"], day=day),
        "prices_rt": prices(["E,40,2,-1", "W,40,0,0"], day=day),
        "awards_da": series("account,kind,pnode,mw", ["A,demand,E,10"], day=day),
        "meters": series("account,kind,pnode,mwh", meters, day=day),
    }


@pytest.mark.parametrize(
    ("day", "hours", "network"),
    [(date(2024, 11, 3), 25, "2732.24"), (date(2025, 3, 9), 23, "2739.73")],  # $1M / 366, / 365
)
def test_each_basis(tmp_path, day, hours, network):
    day = OperatingDay(day, DAY.timezone)
    results = settled(
        tmp_path,
        day=day,
        **member(day),
        rates=RATES
        + "1100,transmission_obligation,50000,2024-01-01,,,\n"
        + "1610,capacity_obligation,28.92,2024-01-01,,East,\n"
        + "1610,capacity_obligation,99,2024-01-01,,,\n"
        + "1301,load,0.333,2024-01-01,,,\n1301,generation,0.1,2024-01-01,,,\n"
        + "1301,load,9,2023-01-01,2023-12-31,,\n"
        + "1370,day_ahead_demand,0.05,2024-01-01,,,\n1375,deviations,1.2,2024-01-01,,East,\n"
        + "2220,load,-0.5,2024-01-01,,,",
        obligations=OBLIGATIONS
        + "A,transmission,20,2024-01-01,,\n"
        + "A,capacity,15,2024-06-01,,East\nB,capacity,4,2024-06-01,,West",
    )
    a, b = lines_of(results, "A"), lines_of(results, "B")
    assert (a[1100], a[1610], b[1610]) == (D(network), D("433.80"), 396)
    # 12.5 x 0.333 = 4.1625 is rounded each hour; B's 0.999 and 0.7 are rounded together.
    assert (a[1301], b[1301]) == (hours * D("4.16"), hours * D("1.70"))
    assert (a[1370], a[1375], a[2220]) == (hours * D("0.5"), hours * 3, hours * D("-6.25"))
    assert 1375 not in b and warned(results)["no_rate_in_zone"].account == "B"
    assert "2220" not in warned(results)["participant_scope"].message


def test_the_operator_takes_the_other_side_in_market_scope(tmp_path):
    rates = RATES + "1301,load,0.333,2024-01-01,,,"
    results = settled(tmp_path, {"scope": "market"}, **member(), rates=rates)
    amounts = {account: amount for (account, line), amount in bill(results).items() if line == 1301}
    assert amounts == {"A": 24 * D("4.16"), "B": 24, "OPERATOR": -24 * D("5.16")}


@pytest.mark.parametrize(
    ("scope", "rates", "says"),
    [
        ("participant", "1200,load,1,2024-01-01,,,", "row 2.*1200"),
        ("market", "1375,deviations,1,2024-01-01,,,", "row 2.*1375"),
        ("participant", "1301,load,1,2024-01-01,,,\n1301,load,2,2024-07-01,,,", "1301"),
    ],
)
def test_a_line_is_never_billed_twice(tmp_path, scope, rates, says):
    case = write_case(tmp_path / "case", {"scope": scope}, **member(), rates=RATES + rates)
    with pytest.raises(InputError, match=f"rates.csv.*{says}"):
        publish(case, tmp_path / "ws", stages=["settle"])


def test_a_new_rate_is_a_change_of_price_and_names_its_line(tmp_path):
    for rate in ("0.1", "0.3"):
        rates = f"{RATES}1370,load,{rate},2024-01-01,,,\n1999,load,1,2024-01-01,,,Lunch money"
        case = write_case(tmp_path / "case", **member(), rates=rates)
        workspace = publish(case, tmp_path / "ws", stages=["settle"])
    from twosettle.diff.causes import Version, amounts_by_cause

    old, new = (
        Version(workspace.load_inputs(r), workspace.load_upstream(r), workspace.load_results(r))
        for r in (workspace.run(DAY.date, version=n) for n in (1, 2))
    )
    moved = amounts_by_cause(old, new).filter(account="A")
    assert moved["line_item", "difference", "price"].rows() == [(1370, 60, 60)]
    invoke("statement", "--out", tmp_path, "-w", workspace.path)
    assert "1999,Lunch money" in next(tmp_path.glob("**/A.csv")).read_text()


def test_reconciled_load_goes_on_a_later_statement_and_moves_nothing_else(tmp_path):
    case = write_case(tmp_path / "case", **member())
    workspace = publish(case, tmp_path / "ws", stages=["settle"])
    months.close_month(workspace, date(2024, 7, 1))
    [(last,)] = rows(workspace, "select max(entry) from ledger")
    write_case(case, load_reconciliations=series("account,pnode,mwh", ["A,E,-0.5"]))
    publish(case, tmp_path / "ws", stages=["settle"])
    query = f"select line_item, amount, statement_month from ledger where entry > {last} order by 1"
    september = date(2024, 9, 1)
    assert rows(workspace, query) == [
        (1400, -12 * 40, september),
        (1410, -12 * 2, september),
        (1420, 12, september),
    ]
