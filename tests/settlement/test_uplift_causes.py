"""The cause of a run decides who pays its uplift, and an order to stop costs a unit nothing."""

from decimal import Decimal

import pytest

from tests.settlement.support import AWARDS, METERS, in_hours, lines_of, prices, settled, upstream
from tests.support.cases import DAY, series

# Each runs at 60 MW from 10:00 to 12:00, $20 below its offer. Only its first interval has a cause.
RUNS = {
    "CAPACITY": {"committed_for": "capacity"},
    "RESERVE": {"committed_for": "reserve"},
    "TIE": {"committed_for": "constraint", "constraint_facility": "W_E1"},
    "EAST": {"committed_for": "constraint", "constraint_facility": "E1_E2"},
    "EAST_AHEAD": {
        "committed_for": "constraint",
        "constraint_facility": "INTO_E2",
        "committed_by": "reliability",
    },
    "NORTH": {"committed_for": "constraint", "constraint_facility": "N1_N2"},
}
# Account: its pnode, its award and its meter. A quarter of HUB is in the east.
LOADS = {"WL": ("W", 100, 110), "EL": ("E2", 50, 60), "HL": ("HUB", 120, 80), "NL": ("N2", 50, 50)}
REGIONS = {"W": "WEST", "E1": "EAST", "E2": "EAST", "N1": "NORTH", "N2": "NORTH"}


def schedule(unit, at_interval):
    common = {"market": "rt", "unit": unit, "account": unit, "bus": "W", "status": "economic"}
    common |= {"min_mw": 60, "max_mw": 60, "online": False, "mw": 0}
    return [common | {"start_utc": t} | at_interval(n) for n, t in enumerate(DAY.intervals())]


def run_of(cause):
    on = {"online": True, "mw": 60, "committed_by": "real_time"}
    return lambda n: on | cause if n == 120 else on if 120 < n < 144 else {}


def units(names):
    return {
        "units": "unit,account,bus,min_mw,max_mw,initial_h\n"
        + "\n".join(f"{name},{name},W,60,60,-9" for name in names),
        "offers": "unit,mw,price\n" + "\n".join(f"{name},60,50" for name in names),
    }


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    flat = prices([f"{bus},30,0,0" for bus in REGIONS])
    return settled(
        tmp_path_factory.mktemp("regions"),
        {"scope": "market", "meters": "dispatch_for_units"},
        upstream(schedules=[row for u, why in RUNS.items() for row in schedule(u, run_of(why))]),
        buses="bus,zone,region\n" + "\n".join(f"{bus},Z,{at}" for bus, at in REGIONS.items()),
        branches="branch,from_bus,to_bus,x_pu\nW_E1,W,E1,0.1\nE1_E2,E1,E2,0.1\nN1_N2,N1,N2,0.1",
        interfaces="interface,branch,limit_mw\nINTO_E2,E1_E2,10",
        aggregates="aggregate,kind,zone,bus,weight\nHUB,fixed,Z,W,0.75\nHUB,fixed,Z,E1,0.25",
        awards_da=series(AWARDS, [f"{n},demand,{at},{mw},," for n, (at, mw, _) in LOADS.items()]),
        meters=series(METERS, [f"{n},load,{at},{mwh}," for n, (at, _, mwh) in LOADS.items()]),
        prices_da=flat,
        prices_rt=flat,
        **units(RUNS),
    )


@pytest.mark.parametrize(
    ("pool", "shares"),
    [
        ("deviations", {"WL": 800, "EL": 800, "HL": 3200}),  # CAPACITY and TIE, 10 : 10 : 40
        ("reliability", {"WL": 880, "EL": 480, "HL": 640, "NL": 400}),
        ("deviations in EAST", {"EL": 1200, "HL": 1200}),
        ("reliability in EAST", {"EL": 1800, "HL": 600}),
        ("deviations in NORTH", {"NL": 2400}),  # nobody there deviates, so its load pays
    ],
)
def test_each_run_of_2400_dollars_falls_on_its_pool(results, pool, shares):
    paid = results["pool_shares"].filter(line_item=1375, pool=pool)
    assert dict(paid["account", "amount"].rows()) == shares


@pytest.mark.parametrize(("rt_lmp", "profit"), [(90, 600), (60, 600), (20, 60 * 40)])
def test_a_unit_that_is_ordered_off_keeps_the_profit_of_its_award(tmp_path, rt_lmp, profit):
    """Its award earns $10 on 60 MW. At $20, not running is better than that."""
    told = schedule("U", lambda n: {"exclusion": "ordered_off"} if n // 12 == 10 else {})
    results = settled(
        tmp_path,
        {"meters": "dispatch_for_units"},
        upstream(schedules=told),
        awards_da=series(AWARDS, in_hours({10: ["U,generation,W,60,,U"]})),
        prices_da=prices(["W,60,0,0"]),
        prices_rt=prices([f"W,{rt_lmp},0,0"]),
        **units(["U"]),
    )
    assert -sum(lines_of(results, "U").values()) == Decimal(profit)
    assert set(results["credits"]["pool"]) <= {"reliability"}


@pytest.mark.parametrize(("other_mw", "forgone"), [(0, 0), (10, 40 * 15)])
def test_a_fast_start_price_alone_costs_a_unit_at_its_award_nothing(tmp_path, other_mw, forgone):
    """U runs at its award and its offer of $50. The LMP is $65, with or without a start."""
    at_award = {"online": True, "mw": 60, "max_mw": 100, "dispatch_rate": 50}
    other = {"online": other_mw > 0, "mw": other_mw}
    told = schedule("U", lambda n: at_award if n // 12 == 10 else {})
    told += schedule("CT", lambda n: other if n // 12 == 10 else {})
    lmp = {"market": "rt", "pnode": "W", "lmp": 65, "energy": 65, "congestion": 0, "loss": 0}
    results = settled(
        tmp_path,
        {"meters": "dispatch_for_units"},
        upstream(schedules=told, lmps=[lmp | {"start_utc": t} for t in DAY.intervals()]),
        units="unit,account,bus,min_mw,max_mw\nU,U,W,60,100\nCT,CT,W,10,10",
        offers="unit,mw,price\nU,100,50\nCT,10,65",
        awards_da=series(AWARDS, in_hours({10: ["U,generation,W,60,,U"]})),
        prices_da=prices(["W,50,0,0"]),
    )
    assert lines_of(results, "U").get(2375, 0) == -forgone
