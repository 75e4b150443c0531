"""`diff`: the rows that changed, and the dollars by cause."""

import polars as pl
import pytest

from tests.settlement.support import AWARDS, METERS, in_hours, prices
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish
from twosettle.contracts import input_contracts
from twosettle.diff import CAUSES, compare_versions
from twosettle.diff.rows import changed_rows


def tables(mwh, price, derate, extra=()):
    usual = ["LSE,load,A,100,", "OTHER,load,A,100,", *extra]
    pnodes = ["A,40,0,0"] + ["B,40,0,0"] * len(extra)
    return {
        "buses": "bus,zone\nA,Z",
        "prices_da": prices(["A,30,0,0"]),
        "prices_rt": prices(in_hours({0: [f"A,{price},0,0", *pnodes[1:]]}, pnodes)),
        "loss_derates": series("zone,factor", in_hours({0: [f"Z,{derate}"]}, ["Z,0"])),
        "awards_da": series(AWARDS, ["LSE,demand,A,100,,"]),
        "meters": series(METERS, in_hours({0: [f"LSE,load,A,{mwh},", *usual[1:]]}, usual)),
    }


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diff")
    for version in (tables(100, 40, 0), tables(200, 50, 0.1, extra=["NEW,generation,B,1,"])):
        case = write_case(folder / "case", {"scope": "market"}, **version)
        published = publish(case, folder / "workspace", stages=("settle",))
    return published


def test_the_causes_add_up_to_the_difference(workspace):
    amounts = compare_versions(workspace, DAY.date).amounts
    parts = {
        (row[0], row[1]): row[2:] for row in amounts.select("account", "line_item", *CAUSES).rows()
    }
    # 100 MWh more at $40, less the 20 that de-ration takes, then $10 more on the 80 that are left.
    assert parts["LSE", 1205] == (4000, 800, -800, 0, 0)
    assert parts["OTHER", 1205] == (0, 900, -400, 0, 0)
    assert parts["NEW", 1205] == (-960, 0, 0, 0, 0)
    assert parts["OTHER", 2220][:3] == (0, 0, 0)
    assert (amounts.select(pl.sum_horizontal(CAUSES)).to_series() == amounts["difference"]).all()
    assert amounts["difference"].sum() == 0


def test_the_command_names_the_rows_and_exits_3(workspace):
    result = invoke("diff", "--day", DAY, "--rows", 100, "-w", workspace.path)
    assert result.exit_code == 3
    key = "2024-07-10T00:00-04:00, LSE, load, A"
    assert f"changed in meters (meters.csv, row 2): {key}: mwh 100 to 200" in result.stdout
    assert "Input rows that changed: 51" in result.stdout


@pytest.mark.parametrize(
    ("words", "status"), [(("--after", 1), 0), (("--before", 9), 2), (("--before", 2), 2)]
)
def test_versions_that_cannot_be_compared(workspace, words, status):
    assert invoke("diff", "--day", DAY, *words, "-w", workspace.path).exit_code == status


def test_rows_without_a_key_are_matched_whatever_their_order():
    def bids(*sizes):
        block = {"start_utc": DAY.start_utc, "account": "A", "kind": "dec", "pnode": "B"}
        rows = [
            block | {"mw": mw, "source_file": "bids.csv", "source_row": 2 + i}
            for i, mw in enumerate(sizes)
        ]
        return {"bids": input_contracts()["bids"].conform(pl.DataFrame(rows))}

    assert changed_rows(bids(5, 5, 7), bids(7, 5, 5), DAY).is_empty()
    found = changed_rows(bids(5, 5, 7), bids(9, 5), DAY)
    assert found["change", "detail"].rows() == [("changed", "mw 5 to 9"), ("removed", "mw 7")]
