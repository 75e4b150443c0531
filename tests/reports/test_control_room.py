"""The audit shows the operator's orders and controls, and the market's notices."""

import pytest

from tests.market.markets import PLAIN, TWO_BUSES, at, demand, load, units
from tests.reports.markets import Page
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import publish
from twosettle.reports.audit import audit
from twosettle.reports.period import Period

pytestmark = pytest.mark.usefixtures("without_charts")


def test_orders_and_controls_show_with_their_reasons(tmp_path):
    case = write_case(
        tmp_path / "case",
        PLAIN | {"meters": "dispatch"},
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,100",
        **units("GA,A,0,100,20", "GB,B,0,100,50", "CT,B,10,10,90"),
        bids=demand(95, "B"),
        rt_load=load(95, "B"),
        load_forecast=series("pnode,mw", lambda hour: [f"B,{220 if hour == 17 else 95}"]),
        unit_orders=f"""
            unit,start,end,order,reason
            GA,{at(-9)},{at(0)},off,Yesterday's
            CT,{at(2, 3)},{at(2, 31)},on,Voltage near GB
        """,
        constraint_controls=f"facility,start,control_share,penalty\nAB,{at(23)},0.9,1500",
    )
    workspace = publish(case, tmp_path / "workspace")

    def tables(account=None):
        return Page(audit(workspace, Period(DAY.date, DAY.date), account).page).tables

    whole = tables()
    order, control = (list(row) for row in whole["Orders and controls"][1:])
    # From 02:03 to 02:31 touches seven intervals.
    assert order == [
        *("CT", "Ordered on", "2024-07-10 02:03 EDT", "2024-07-10 02:31 EDT", "35", "", ""),
        *("Voltage near GB", "unit_orders.csv, row 3"),
    ]
    assert control == [
        *("AB", "Limit controlled", "2024-07-10 23:00 EDT", "", "60", "90.00%", "1,500.00"),
        *("None given", "constraint_controls.csv, row 2"),
    ]
    alerts = [row for row in whole["Alerts and warnings"] if "Maximum generation alert" in row[1]]
    assert [row[0] for row in alerts] == ["2024-07-10 17:00 EDT", "2024-07-10 17:55 EDT"]
    assert [row[0] for row in tables("LSE")["Orders and controls"][1:]] == ["AB"]
    assert tables("CT")["Orders and controls"][1][-2] == "Voltage near [withheld]"
