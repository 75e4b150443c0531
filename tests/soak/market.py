"""A small market whose files arrive as a simulated clock runs."""

import math
import random
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from tests.support.cases import series, write_case
from twosettle.market_time import INTERVAL

SETTINGS = {"meters": "dispatch_for_units", "month_end_day": 2, "late_data_retries": 2}


@dataclass
class Delivery:
    at_utc: datetime
    path: str
    text: str


def write_market(folder, days, settings=SETTINGS):
    """WEST is cheap and slow, behind a line that fills by day. EAST has to be started."""
    return write_case(
        folder,
        settings,
        buses="bus,zone\nW,Z\nE,Z",
        branches="branch,from_bus,to_bus,x_pu,r_pu,limit_mw\nLINE,W,E,0.1,0.01,100",
        units="""
            unit,account,bus,min_mw,max_mw,startup_cost,min_run_h,ramp_mw_per_min,initial_h
            WEST,GEN_W,W,20,200,0,0,2,24
            EAST,GEN_E,E,10,120,300,3,10,-24
        """,
        offers="unit,mw,price\nWEST,80,20\nWEST,200,26\nEAST,120,45",
        ftrs=f"""
            ftr,account,source,sink,mw,first_day,last_day
            F1,TRADER,W,E,60,{days[0]},{days[-1].shifted(1)}
        """,
    )


def deliveries(days, seed):
    """Each file by its path, with the time at which it comes when all is well."""
    rng, files = random.Random(seed), {}

    def deliver(at_utc, path, text):
        files[path] = Delivery(at_utc, path, text + "\n")

    for day in (*days, days[-1].shifted(1), days[-1].shifted(2)):
        starts = day.intervals()
        mw = [
            95 - 30 * math.cos(math.tau * n / len(starts)) + rng.uniform(-3, 3)
            for n in range(len(starts))
        ]
        hourly = [sum(mw[n : n + 12]) / 12 for n in range(0, len(mw), 12)]
        bids = series(
            "account,kind,pnode,mw", lambda n, h=hourly: [f"LSE,demand,E,{h[n] - 4:.0f}"], day=day
        )
        deliver(day.shifted(-1).clock_to_utc(time(10)), f"bids/{day}.csv", bids)
        meters = series(
            "account,kind,pnode,mwh", lambda n, h=hourly: [f"LSE,load,E,{h[n]:.3f}"], day=day
        )
        deliver(day.end_utc + timedelta(hours=4), f"meters/{day}.csv", meters)
        for start, value in zip(starts, mw, strict=True):
            row = f"start,account,pnode,mw\n{day.label(start)},LSE,E,{value:.2f}"
            deliver(start + INTERVAL, load_file(start), row)
    return files


def load_file(start_utc):
    return f"rt_load/{start_utc:%Y-%m-%d/%H%M}.csv"
