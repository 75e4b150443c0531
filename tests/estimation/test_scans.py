"""Telemetry that comes every minute, on a lossless line from unit G to the load at B."""

from datetime import timedelta

import polars as pl

from tests.support.cases import DAY, series
from tests.support.two_buses import MARKET, changed
from tests.support.workspaces import publish
from tests.support.workspaces import rows as query
from twosettle.checks import failing_rows
from twosettle.estimation import estimate

FIRST, SECOND = DAY.intervals()[:2]


def scanned(mw_by_minute, slow_minute=0, start_utc=FIRST):
    """The voltage and the reactive flow come once in the interval."""
    rows = [(slow_minute, "voltage_pu,A,1,0.01"), (slow_minute, "from_mvar,AB,0,1")]
    for minute, mw in mw_by_minute.items():
        rows += [(minute, f"from_mw,AB,{mw},1"), (minute, f"unit_mw,G,{mw},1")]
    return [f"{DAY.label(start_utc + timedelta(minutes=minute))},{row}" for minute, row in rows]


def with_telemetry(folder, rows, **tables):
    text = "\n".join(["start,kind,element,value,sigma", *rows])
    return changed(folder, MARKET, telemetry=text, **tables)


def load_at_b(results):
    loads = results["estimated_bus_loads"].filter(bus="B")
    return loads.select(pl.col("mw", "latest_mw").cast(pl.Float64)).rows()


def test_every_minute_is_estimated_and_a_slower_meter_holds(tmp_path):
    rows = scanned({0: 100, 1: 100, 2: 110, 3: 120, 4: 150}, slow_minute=2)
    results = estimate(with_telemetry(tmp_path, rows), SECOND)
    assert load_at_b(results) == [(116, 150)]
    assert results["estimates"].select("readings", "scans", "failed_scans").rows() == [(12, 5, 0)]
    assert results.warnings == ()


def test_an_estimate_counts_until_the_next_and_a_failed_scan_is_flagged(tmp_path):
    # G can make 200 MW, so 500 is not plausible: (3 x 100 + 2 x 150) / 5 = 120.
    results = estimate(with_telemetry(tmp_path, scanned({0: 100, 3: 150, 4: 500})), SECOND)
    assert load_at_b(results) == [(120, 150)]
    assert [warning.check for warning in results.warnings] == ["scan_failed"]


def test_one_scan_is_the_interval(tmp_path):
    results = estimate(with_telemetry(tmp_path, scanned({0: 100})), SECOND)
    assert load_at_b(results) == [(100, None)]


def test_a_reading_between_minutes_is_refused(tmp_path):
    rows = [*scanned({1: 100}), "2024-07-10T00:02:30-04:00,unit_mw,G,100,1"]
    found = failing_rows("telemetry_starts_on_a_minute", with_telemetry(tmp_path, rows))
    assert found["source_row"].to_list() == [6]


def test_the_last_estimate_feeds_dispatch_and_all_of_them_the_load(tmp_path):
    """G, which is cheap, climbs 10 MW an interval: from its last 150 MW, not its mean 116 MW."""
    rows = [*scanned({0: 100, 1: 100, 2: 110, 3: 120, 4: 150}), f"{DAY.label(FIRST)},unit_mw,H,0,1"]
    tables = {
        "units": "unit,account,bus,min_mw,max_mw,ramp_mw_per_min,status\n"
        "G,GEN,A,0,200,2,self_committed\nH,GEN,A,0,200,50,self_committed",
        "offers": "unit,mw,price\nG,200,20\nH,200,50",
        "rt_load": series("account,pnode,mw", ["LSE,B,200"]),
    }
    case, through_utc = tmp_path / "case", DAY.intervals()[2]
    with_telemetry(case, rows, **tables)
    priced = publish(case, tmp_path / "w", stages=["clear", "price"], through_utc=through_utc)
    second = f"select unit, mw from schedules where market = 'rt' and start_utc = '{SECOND}'"
    assert dict(query(priced, second)) == {"G": 160, "H": 40}
    assert query(priced, "select mw from rt_bus_loads where bus = 'B' order by start_utc")[0] == (
        116,
    )
