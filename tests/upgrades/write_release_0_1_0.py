"""Wrote `release-0.1.0.tar.xz`. It runs only in a checkout of that release, commit 1c6e6c8:

    PYTHONPATH=. LOGNAME=operator python write_release_0_1_0.py release-0.1.0.tar.xz

30 July 2024 is billed twice, 31 July once, and July is closed. 1 August is priced to 01:10.
"""

import shutil
import sys
import tarfile
import tempfile
from datetime import date, timedelta
from pathlib import Path

from tests.support.cases import write_case
from tests.support.operating import over_days
from tests.support.workspaces import publish
from twosettle import __version__
from twosettle.market_time import OperatingDay
from twosettle.operations import months, statements

FIRST = OperatingDay(date(2024, 7, 30), "America/New_York")


def market(folder, first_meter_mwh):
    """A 60 MW line from BASE at $20 to the load, where PEAK asks $50."""

    def daily(header, rows):
        return over_days(header, rows, 3, FIRST)

    return write_case(
        folder,
        {"meters": "dispatch_for_units", "losses": False, "contingencies": "none"},
        buses="bus,zone\nA,Z\nB,Z",
        branches="branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,60",
        units="""
            unit,account,bus,min_mw,max_mw,status
            BASE,GEN,A,0,100,self_committed
            PEAK,GEN,B,0,100,self_committed
            SPARE,GEN,B,10,20,economic
        """,
        offers="unit,mw,price\nBASE,100,20\nPEAK,100,50\nSPARE,20,90",
        outages="kind,equipment,start,end\nunit,SPARE,2024-07-30T01:00,2024-07-31T03:00",
        ftrs="ftr,account,source,sink,mw,first_day,last_day\nF,FUND,A,B,70,2024-07-30,2024-07-30",
        bids=daily("account,kind,pnode,mw", ["LSE,demand,B,80"]),
        load_forecast=daily("pnode,mw", ["B,90"]),
        rt_load=daily("account,pnode,mw", ["LSE,B,90"]),
        meters=daily(
            "account,kind,pnode,mwh", lambda day: [f"LSE,load,B,{90 if day else first_meter_mwh}"]
        ),
    )


if __name__ == "__main__":
    assert __version__ == "0.1.0"
    folder = Path(tempfile.mkdtemp())
    case, path = market(folder / "case", 90), folder / "workspace"
    days = [FIRST.shifted(number) for number in range(3)]
    for day in days[:2]:
        publish(case, path, day.date)
    workspace = publish(market(case, 91), path, FIRST.date, reason="final meters")
    months.end_month(workspace, date(2024, 7, 1))
    months.close_month(workspace, date(2024, 7, 1))
    for day in days[:2]:
        statements.refresh_statements(workspace, day.date, always=True)
    publish(case, path, days[2].date, ["clear", "commit"])
    for minutes in (5, 70):
        through_utc = days[2].start_utc + timedelta(minutes=minutes)
        publish(case, path, days[2].date, ["price", "integrate"], through_utc=through_utc)
    with tarfile.open(sys.argv[1], "w:xz") as archive:
        for name in ("case", "workspace"):
            archive.add(folder / name, name)
    shutil.rmtree(folder)
