"""Each screen flags the account that games the market, and not its innocent twin."""

import pytest

from tests.reports.markets import Page
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import publish
from twosettle.reports.audit import audit
from twosettle.reports.period import Period

pytestmark = pytest.mark.usefixtures("without_charts")
UNITS = "unit,account,bus,min_mw,max_mw,startup_cost,min_run_h,start_time_h,initial_h"


def screens(workspace, account=None):
    page = Page(audit(workspace, Period(DAY.date, DAY.date), account).page)
    return {(row[0], row[1]): row[2:] for row in page.tables.get("Screens raised", [])[1:]}


def test_virtual_bids_that_make_a_line_bind_for_their_own_ftrs(tmp_path):
    """The line carries 95 MW of its 100. Two bids of 4 MW bind it at 50 - 20, day-ahead only."""
    bids = ["LSE,demand,B,95,,", "GAMER,utc,HUB,4,45,A", "BYSTANDER,utc,B,4,45,A"]
    case = write_case(
        tmp_path / "case",
        {"meters": "dispatch", "losses": False, "contingencies": "none"},
        buses="bus,zone\nA,Z\nB,Z",
        aggregates="aggregate,kind,zone,bus,weight\nHUB,fixed,Z,B,1",
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,100",
        units="unit,account,bus,min_mw,max_mw\nWest,G,A,0,300\nEast,G,B,0,300",
        offers="unit,mw,price\nWest,300,20\nEast,300,50",
        bids=series("account,kind,pnode,mw,price,source", lambda h: bids[: 3 if h < 2 else 1]),
        rt_load=series("account,pnode,mw", ["LSE,B,95"]),
        ftrs=f"""
            ftr,account,source,sink,mw,first_day,last_day
            F1,GAMER,A,B,60,{DAY},{DAY}
            F2,BYSTANDER,B,A,10,{DAY},{DAY}
            F3,LSE,A,B,40,{DAY},{DAY}
        """,
    )
    workspace = publish(case, tmp_path / "workspace")
    [(who, (_, _, hours, amount, seen))] = screens(workspace).items()
    assert who == ("Virtual bids raise own FTRs", "GAMER")
    assert (hours, amount) == ("2", "3,600.00")  # 60 MW x $30 x 2 hours
    assert seen == "Its virtual bids put up to 4.0 MW on the constraint, and its FTRs 60.0 MW."
    assert screens(workspace, "LSE") == {}


def test_a_round_trip_that_collects_loss_credits(tmp_path):
    """Load pays $100 an hour more than supply is paid, which 80 + 15 + 5 MWh share."""
    deals = ["IN,LOOP,import,X,X,10", "OUT,LOOP,export,X,X,15", "SALE,SELLER,export,X,X,5"]
    prices = series("pnode,energy,congestion,loss", ["X,30,0,0", "B,30,0,1.25"])
    case = write_case(
        tmp_path / "case",
        {"scope": "market"},
        prices_da=prices,
        prices_rt=prices,
        meters=series("account,kind,pnode,mwh", ["G,generation,X,90", "LSE,load,B,80"]),
        transactions=series("transaction,account,kind,source,sink,mw", deals),
    )
    assert screens(publish(case, tmp_path / "workspace")) == {
        ("Matched imports and exports", "LOOP"): [
            *("", "07/10/2024 01", "24", "240.00"),
            "It imported and exported the same 240.0 MWh.",
        ]
    }


def test_an_offer_raised_in_a_run_and_uplift_on_one_unit(tmp_path):
    """Both run from 10:00 to 14:00 at $30. N asks $90 from noon, and H only once it has stopped."""

    def output(hour):
        return 50 * (10 <= hour < 14)

    prices = series("pnode,energy,congestion,loss", ["A,30,0,0"])
    raised = series("unit,mw,price", lambda h: ["N,50,90"] * (h >= 12) + ["H,50,90"] * (h >= 14))
    case = write_case(
        tmp_path / "case",
        {"scope": "market"},
        buses="bus,zone\nA,Z",
        units=f"{UNITS}\nN,NEW,A,50,50,1000,4,2,-9\nH,OLD,A,50,50,19000,4,2,-9",
        offers=f"{raised}\n,N,50,30\n,H,50,30",
        dispatch=series(
            "unit,online,desired_mw", lambda h: [f"{u},{output(h) > 0},{output(h)}" for u in "NH"]
        ),
        meters=series(
            "account,kind,pnode,mwh",
            lambda h: [f"{who},A,{output(h)}" for who in ("NEW,generation", "OLD,generation")],
        ),
        prices_da=prices,
        prices_rt=prices,
    )
    found = screens(publish(case, tmp_path / "workspace"))
    assert found.pop(("Offer raised during a run", "NEW")) == [
        *("N", "07/10/2024 13", "2", "6,000.00"),
        "Its offer rose from 30.00 to 90.00 $/MWh.",
    ]
    unit, _, _, amount, _ = found.pop(("Uplift on one unit", "OLD"))
    assert (unit, amount, found) == ("H", "19,000.00", {})
