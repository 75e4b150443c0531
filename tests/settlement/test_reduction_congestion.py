"""A day-ahead load reduction behind a binding line. Every figure is worked by hand."""

from tests.market.markets import TWO_BUSES, demand, load, units
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish, rows


def test_ftrs_get_the_rent_alone(tmp_path):
    """The line carries 100 MW from $20 to $50. Of 200 MW of load, 10 MW are reduced."""
    settings = {"losses": False, "contingencies": "none", "meters": "dispatch"}
    case = write_case(
        tmp_path / "case",
        settings | {"reference": "A"},
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,100",
        **units("G,A,0,300,20", "PEAK,B,0,300,50"),
        bids=demand(200, "B"),
        rt_load=load(200, "B"),
        demand_response=series("resource,account,pnode,mw,price,kind", ["R,CSP,B,10,30,economic"]),
    )
    workspace = publish(case, tmp_path / "workspace")
    totals = dict(rows(workspace, "select account, sum(amount) / 24 from bills group by 1"))
    assert totals == {"LSE": 10000, "G": -2000, "PEAK": -4500, "CSP": -500, "OPERATOR": -3000}

    parts = """select coalesce(sum(amount), 0) from determinants
        where account = 'OPERATOR' and line_item = 1215"""
    assert rows(workspace, parts) == [(24 * 10 * 30,)]
    asked = ("--account", "OPERATOR", "--line-item", 1210, "--hour", "0", "--day", DAY.date)
    shown = invoke("explain", *asked, "-w", workspace.path).stdout
    assert "R's day-ahead reduction, moved from 1210 to 1215 = -300.00" in shown
