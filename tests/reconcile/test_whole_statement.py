"""Rates, obligations, rules' dates and adjustments, on a small month."""

from datetime import date
from decimal import Decimal as D

import pytest

from tests.settlement.support import prices
from tests.support.cases import DAY, series, write_case
from tests.support.reading import DATA_MINER
from tests.support.workspaces import publish
from twosettle.errors import InputError
from twosettle.market_time import OperatingDay
from twosettle.reconcile import reconcile

# 240 MWh of load at $40, less an up-to-congestion bid's 24 MWh, which net as a DEC's would.
OURS = {1205: 9600, 1100: 1000, 1108: 100, 1610: 600, 1375: 2 * (240 - 24)}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    rows = [f"{start},,{n},,40,40,0,0,True,2" for start in DAY.hours() for n in (1, 2)]
    write_case(
        folder / "case",
        {"rulebook": "pjm"},
        meters=series("account,kind,pnode,mwh", ["A,load,1,10"]),
        awards_da=series("account,kind,pnode,mw,source", ["A,utc,1,1,2"]),
        prices_da=prices(["1,30,0,0", "2,30,0,0"]),
        download=DATA_MINER + "\n".join([*rows, f"{DAY.start_utc},,1,,40,40.001,0,0,False,1"]),
        load_reconciliations=series("account,pnode,mwh", ["A,1,1"]),
        obligations="""account,kind,mw,first_day,last_day
            A,transmission,10,2024-01-01,
            A,capacity,15,2023-06-01,2024-05-31
            A,capacity,20,2024-06-01,""",
        rates="""line_item,basis,rate,first_day,last_day
            1100,transmission_obligation,36600,2024-01-01,
            1108,transmission_obligation,3660,2024-01-01,
            1375,deviations,2,2024-01-01,
            1610,capacity_obligation,34,2023-06-01,2024-05-31
            1610,capacity_obligation,30,2024-06-01,""",
    )
    return publish(folder / "case", folder / "ws", stages=["settle"])


def compare(workspace, folder, amounts, header="first_day,last_day", period=f"{DAY},{DAY}"):
    rows = "".join(f"A,{period},{line},{amount}\n" for line, amount in amounts.items())
    (folder / "s.csv").write_text(f"account,{header},line_item,amount\n{rows}")
    return reconcile(workspace, folder / "s.csv", D(0))


@pytest.mark.parametrize(
    ("changed", "causes"),
    [
        (
            {1610: 680, 1100: 1200, 1108: 120, 1375: 480, 1205: D("9600.01")},
            {
                1610: "A wrong rate: the statement has 34, which holds from 2023-06-01",
                1100: "Possibly a wrong obligation: the statement implies 12 MW where we have 10",
                1108: "Possibly a wrong obligation",
                1375: "A rule's date: the statement does not follow PJM's rule of 2020-11-01",
                1205: "A superseded price",
            },
        ),
        (
            {1610: 450, 1100: 1200},
            {
                1610: "A wrong obligation: the statement has 15 MW",
                1100: "Possibly a wrong rate: the statement implies a rate of 43,920",
            },
        ),
    ],
)
def test_causes(workspace, tmp_path, changed, causes):
    found = dict(
        compare(workspace, tmp_path, OURS | changed).differences["line_item", "cause"].rows()
    )
    assert {line: text[: len(causes[line])] for line, text in found.items()} == causes


def test_coverage_and_totals(workspace, tmp_path):
    amounts = OURS | {2220: -72, 1500: 100}
    result = compare(workspace, tmp_path, amounts | {"Total": sum(amounts.values())})
    assert result.agrees and result.dollars == {"all": 11904, "recomputed": 11732, "matched": 11732}
    assert dict(result.left_out["line_item", "needs"].rows())[2220] == "A rate on load"
    with pytest.raises(InputError, match="The total is 5"):
        compare(workspace, tmp_path, amounts | {"Total": 5})


def test_monthly_totals_need_every_day(workspace, tmp_path):
    with pytest.raises(InputError, match="2024-07-01 to 2024-07-09"):
        compare(workspace, tmp_path, OURS, "month", "2024-07")


def test_reconciled_load_is_compared_on_the_statement_that_carries_it(workspace, tmp_path):
    later = OperatingDay(date(2024, 9, 2), DAY.timezone)
    meters = series("account,kind,pnode,mwh", ["A,load,1,1"], day=later)
    case = write_case(tmp_path / "case", meters=meters, prices_rt=prices(["1,5,0,0"], day=later))
    publish(case, workspace.path, later.date, ["settle"])
    lines = "1205,,Energy,,120\n1400,A,Reconciliation,07/01/2024,961\nCREDITS\n"
    (tmp_path / "s.csv").write_text(f"Account,A\nPeriod,9/2/2024\nCHARGES\n{lines}")
    result = reconcile(workspace, tmp_path / "s.csv", D(0))
    assert result.differences["line_item", "ours", "difference"].rows() == [(1400, 24 * 40, 1)]
