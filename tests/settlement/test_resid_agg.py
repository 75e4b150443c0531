"""Residual aggregates: their factors, the bus-by-bus bill, and the views."""

from datetime import date
from fractions import Fraction

import pytest

from tests.settlement.support import AWARDS, METERS, lines_of, prices, settled, upstream, warned
from tests.support.cases import DAY, day_inputs, series, write_case
from tests.support.workspaces import publish, rows
from twosettle.market_time import OperatingDay
from twosettle.settlement import day_ahead_factors
from twosettle.tables import Results

RESIDUAL = "aggregate,kind,zone,bus,weight\nRES,residual,Z,,\nMILL,fixed,Z,B,1"
BUSES = "bus,zone\nA,Z\nB,Z"


def loads(*days):
    """Each of `days` is a day and its rows."""
    texts = [series("bus,mw", day_rows, day=day).partition("\n")[2] for day, day_rows in days]
    return "\n".join(["start,bus,mw", *texts])


def factors(folder, settings=None, earlier=None, day=DAY, **tables):
    """Each hour's factor at bus A, and the warnings."""
    inputs = day_inputs(
        folder, settings, day=day, **{"buses": BUSES, "aggregates": RESIDUAL} | tables
    )
    results = day_ahead_factors(inputs, earlier or Results())
    at_a = results["aggregate_da_factors"].filter(bus="A")["factor"]
    return [Fraction(factor) * 100 for factor in at_a], warned(results)


def rising(hour):
    """A's share is the hour's index, in percent."""
    return [f"A,{hour}", f"B,{100 - hour}"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("daily", [Fraction(23, 2)] * 24), ("snapshot", [8] * 24), ("hourly", list(range(24)))],
)
def test_each_day_ahead_rule(tmp_path, rule, expected):
    history = loads((DAY.shifted(-7), rising), (DAY.shifted(-1), ["A,1", "B,0"]))
    assert factors(tmp_path, {"da_factors": rule}, bus_loads=history) == (expected, {})


@pytest.mark.parametrize(
    ("today", "first_hours"),
    [
        (date(2024, 3, 10), [0, 1, 3, 4]),
        (date(2024, 3, 17), [0, 1, 1, 2]),
        (date(2024, 11, 3), [0, 1, 1, 2]),
        (date(2024, 11, 10), [0, 1, 3, 4]),
    ],
)
def test_weeks_with_a_clock_change_match_by_clock_hour(tmp_path, today, first_hours):
    day = OperatingDay(today, DAY.timezone)
    history = loads((day.shifted(-7), rising))
    found, _ = factors(tmp_path, {"da_factors": "hourly"}, day=day, bus_loads=history)
    assert (found[:4], len(found)) == (first_hours, len(day.hours()))


def test_missing_history_falls_back_and_says_so(tmp_path):
    older = loads((DAY.shifted(-21), ["A,1", "B,9"]), (DAY.shifted(-14), ["A,2", "B,8"]))
    cases = [
        ({"bus_loads": older}, 20, "load of 2024-06-26"),
        ({"buses": "bus,zone,base_load_mw\nA,Z,30\nB,Z,70"}, 30, "base-case load"),
        ({}, 50, "equal shares"),
    ]
    for index, (tables, share, source) in enumerate(cases):
        found, warnings = factors(tmp_path / str(index), **tables)
        assert set(found) == {share}
        assert source in warnings["da_factors_fallback"].message


def test_history_from_the_workspace_takes_nodal_load_off(tmp_path):
    starts = DAY.shifted(-7).intervals()
    served = [
        {"start_utc": s, "bus": bus, "mw": mw} for s in starts for bus, mw in (("A", 10), ("B", 90))
    ]
    mill = series("account,pnode,mw", ["M,MILL,60"], day=DAY.shifted(-7))
    rt_load = day_inputs(tmp_path / "then", day=DAY.shifted(-7), rt_load=mill)["rt_load"]
    earlier = upstream(prior_rt_bus_loads=served) | Results({"prior_rt_load": rt_load})
    assert factors(tmp_path / "now", earlier=earlier) == ([25] * 24, {})


def test_new_dead_and_retired_buses_and_a_negative_residual(tmp_path):
    buses = "bus,zone,first_day,last_day\nA,Z,,\nB,Z,,\nDEAD,Z,,\n"
    buses += f"NEW,Z,{DAY},\nOLD,Z,,{DAY.shifted(-1)}"
    before = ["A,30", "B,30", "OLD,500", "DEAD,40"]
    priced = prices([f"{bus},30,1,0" for bus in ("A", "B", "NEW", "DEAD")])
    results = settled(
        tmp_path,
        buses=buses,
        aggregates=RESIDUAL,
        bus_loads=loads((DAY.shifted(-7), before), (DAY, ["A,30", "B,5", "NEW,10", "DEAD,0"])),
        meters=series(METERS, ["M,load,MILL,8,", "LSE,load,RES,40,"]),
        prices_da=priced,
        prices_rt=priced,
    )
    defined = results["aggregate_buses"].filter(aggregate="RES", start_utc=DAY.start_utc)
    shares = {
        bus: (da * 100, rt * 100) for bus, da, rt in defined["bus", "da_factor", "rt_factor"].rows()
    }
    assert shares == {"A": (30, 75), "B": (30, 0), "DEAD": (40, 0), "NEW": (0, 25)}
    assert "such as B" in warned(results)["negative_residual"].message


def published(rt_factors):
    pairs = zip("AB", (0.75, 0.25), rt_factors, strict=True)
    return {
        "buses": BUSES,
        "aggregates": RESIDUAL,
        "aggregate_factors": series(
            "aggregate,bus,da_factor,rt_factor", [f"RES,{bus},{da},{rt}" for bus, da, rt in pairs]
        ),
        "loss_derates": series("zone,factor", ["Z,0.1"]),
        "awards_da": series(AWARDS, ["LSE,demand,RES,100,,"]),
        "meters": series(METERS, ["LSE,load,RES,100,"]),
        "prices_da": prices(["A,30,0,0", "B,30,4,0"]),
        "prices_rt": prices(["A,40,-2,0", "B,40,10,0"]),
    }


@pytest.mark.parametrize(
    ("rt_factors", "by_bus", "shortcut"),
    [((0.5, 0.5), {"A": 60, "B": 200}, -40), ((0.75, 0.25), {"A": 15, "B": -25}, -10)],
    ids=["different factors", "equal factors remove the gap"],
)
def test_balancing_settles_bus_by_bus(tmp_path, rt_factors, by_bus, shortcut):
    case = write_case(tmp_path / "case", **published(rt_factors))
    workspace = publish(case, tmp_path / "workspace", stages=("settle",))
    total, hour = sum(by_bus.values()), f"where start_utc = '{DAY.start_utc}'"
    assert rows(workspace, "select amount from bills where line_item = 1215") == [(24 * total,)]
    assert (
        dict(rows(workspace, f"select bus, balancing_congestion from bus_detail {hour}")) == by_bus
    )
    gap = rows(workspace, f"select bus_by_bus, shortcut, gap from resid_agg_gap {hour}")
    assert gap == [(total, shortcut, total - shortcut)]
    assert rows(workspace, f"select sum(gap) from resid_agg_gap_by_bus {hour}") == [
        (total - shortcut,)
    ]
    defined = f"""select rt_factor::double from aggregate_definitions
        {hour} and kind = 'residual' order by bus"""
    assert rows(workspace, defined) == [(factor,) for factor in rt_factors]


def test_only_the_aggregates_own_prices_give_a_bill_marked_approximate(tmp_path):
    own = {"prices_da": prices(["RES,30,1,0"]), "prices_rt": prices(["RES,40,4,0"])}
    results = settled(tmp_path, **published((0.5, 0.5)) | own)
    assert lines_of(results, "LSE", hour=0)[1215] == -40
    assert warned(results)["approximate_aggregate"].account == "LSE"


def test_cleared_factors_never_change(tmp_path):
    cleared = [
        {"start_utc": start, "aggregate": "RES", "bus": "B", "factor": 1, "basis": "published"}
        for start in DAY.hours()
    ]
    results = settled(
        tmp_path, upstream=upstream(aggregate_da_factors=cleared), **published((0.5, 0.5))
    )
    assert lines_of(results, "LSE", hour=0)[1210] == 400
    assert not results.has("aggregate_da_factors")


def test_a_state_estimate_gives_real_time_factors_and_de_ration(tmp_path):
    starts = DAY.intervals()
    estimate = upstream(
        estimated_bus_loads=[
            {"start_utc": s, "bus": bus, "mw": mw}
            for s in starts
            for bus, mw in (("A", 19), ("B", 76))
        ],
        estimated_zone_losses=[
            {"start_utc": s, "zone": "Z", "loss_mw": 5, "load_mw": 95} for s in starts
        ],
    )
    tables = published((0.5, 0.5))
    del tables["aggregate_factors"], tables["loss_derates"], tables["awards_da"]
    results = settled(tmp_path, upstream=estimate, **tables)
    assert lines_of(results, "LSE", hour=0) == {1205: 95 * 40, 1215: 19 * -2 + 76 * 10}


def test_factors_from_part_of_a_day_are_flagged(tmp_path):
    inputs = day_inputs(
        tmp_path,
        buses="bus,zone\nA,Z\nB,Z",
        aggregates="aggregate,kind,zone\nRES,residual,Z",
        bus_loads=series("bus,mw", lambda h: [] if h else ["A,1", "B,3"], day=DAY.shifted(-7)),
    )
    message = warned(day_ahead_factors(inputs, Results()))["history_incomplete"].message
    assert "load of 2024-07-03, which lacks 23 hours at bus A" in message


@pytest.mark.parametrize("metered_then", [True, False])
def test_history_that_lacks_its_nodal_meters_is_flagged(tmp_path, metered_then):
    mill = ["M,load,MILL,8,"]
    then = series(METERS, mill * metered_then, day=DAY.shifted(-7))
    results = settled(
        tmp_path,
        buses=BUSES,
        aggregates=RESIDUAL,
        bus_loads=loads(*((day, ["A,30", "B,18"]) for day in (DAY.shifted(-7), DAY))),
        meters=then + "\n" + series(METERS, mill).partition("\n")[2],
        prices_rt=prices(["A,30,0,0", "B,30,0,0"]),
    )
    assert ("history_without_meters" in warned(results)) != metered_then
