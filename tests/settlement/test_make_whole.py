"""Lines 2370 and 2375, against PJM's slides and amounts worked by hand."""

from collections import Counter

import pytest

from tests.settlement.support import (
    AWARDS,
    METERS,
    bill,
    cents,
    in_hours,
    lines_of,
    prices,
    settled,
    upstream,
)
from tests.support.cases import DAY, series

DISPATCH = "unit,online,desired_mw"


def test_pjms_two_published_examples(tmp_path):
    mw = {"P1": {10: 400, 11: 400, 12: 300, 13: 300}, "P2": {10: 320, 11: 330, 12: 390, 13: 310}}
    lmp = {"P1": {10: 65, 11: 75, 12: 20, 13: 25}, "P2": {10: 52, 11: 53, 12: 59, 13: 51}}
    header = "unit,account,bus,min_mw,max_mw,no_load_cost,startup_cost,min_run_h,curve\n"
    results = settled(
        tmp_path,
        units=header + "\n".join(f"{u},{u},{u},300,400,2000,10000,4,sloped" for u in mw),
        offers="unit,mw,price\nP1,300,50\nP1,400,60\nP2,300,50\nP2,400,60",
        dispatch=series(DISPATCH, lambda h: [f"{u},{h in mw[u]},{mw[u].get(h, 0)}" for u in mw]),
        meters=series(METERS, lambda h: [f"{u},generation,{u},{mw[u].get(h, 0)},{u}" for u in mw]),
        prices_rt=prices(lambda h: [f"{u},{lmp[u].get(h, 30)},0,0" for u in mw]),
    )
    assert (bill(results)["P1", 2375], bill(results)["P2", 2375]) == (-19500, -13025)
    columns = ("lmp_credit", "offer_price", "offer_cost", "startup_cost", "no_load_cost", "net")
    assert results["make_whole_hours"].filter(unit="P2").select(columns).rows() == [
        (16640, 52, 16020, 2500, 2000, -3880),
        (17490, 53, 16545, 2500, 2000, -3555),
        (23010, 59, 19905, 2500, 2000, -1395),
        (15810, 51, 15505, 2500, 2000, -4195),
    ]


# Each unit runs from 50 to 100 MW at $50, with $100 of no-load and a $600 start. The LMP is $30 at
# LOW, where an hour at 50 MW loses $1,100, and $80 at HIGH. SWING is HIGH until noon, then LOW.
USUAL = {
    "bus": "LOW",
    "min_mw": 50,
    "max_mw": 100,
    "no_load_cost": 100,
    "startup_cost": 600,
    "min_run_h": 0,
    "initial_h": -24,
    "status": "economic",
    "ramp_mw_per_min": "",
    "cold_startup_cost": "",
    "cold_after_h": "",
}
UNITS = {
    # name: what differs, desired MW by hour, the meter where it differs, line 2375
    "TWO_HOURS": ({}, {10: 50, 11: 50}, {}, 2 * 1100 + 600),
    "TWO_RUNS": ({"bus": "SWING"}, {10: 100, 13: 50}, {}, 1100 + 600),
    "TEN_PERCENT_OVER": ({}, {10: 50}, {10: 55}, 2500 + 700 - 1500),  # no more than as told
    "FAR_OVER": ({}, {10: 50}, {10: 60}, 2500 + 700 - 1800),
    "FAR_UNDER": ({}, {10: 50}, {10: 40}, 2000 + 700 - 1200),
    "NEVER_RAN": ({}, {10: 50}, {10: 0}, 0),
    "SELF_COMMITTED": ({"status": "self_committed"}, {10: 50}, {}, 0),
    "MUST_RUN": ({"status": "must_run", "bus": "HIGH"}, {10: 50}, {}, 0),
    "STARTED_YESTERDAY": ({"initial_h": 5}, {0: 50}, {}, 1100),
    "STARTS_AT_MIDNIGHT": ({}, {0: 50}, {}, 1100 + 600),
    "COLD": ({"cold_startup_cost": 900, "cold_after_h": 30}, {10: 50, 14: 50}, {}, 2200 + 1500),
    "ONLINE_AT_ZERO": ({"min_mw": 0}, {10: 0}, {}, 100 + 600),
    "EARNS_ON_RESERVE": ({}, {10: 50}, {}, 1700 - 10 * 20),
    "NETTED": ({"bus": "SWING", "min_run_h": 4}, {10: 100, 11: 100, 12: 50, 13: 50}, {}, 0),
    "SEGMENTS": ({"bus": "SWING", "min_run_h": 2}, {10: 100, 11: 100, 12: 50, 13: 50}, {}, 2200),
    "DAY_AHEAD": ({}, {10: 50, 11: 50}, {}, 0),
    "STAYS_ON": ({}, {10: 50, 11: 50, 12: 50, 13: 50}, {}, 2200),  # its start was paid day-ahead
    "HELD": ({"bus": "HIGH"}, {10: 50}, {}, 50 * 30),
    "HELD_BUT_SLOW": ({"bus": "HIGH", "ramp_mw_per_min": 0.5}, {10: 50}, {}, 30 * 30),
    "HELD_FOR_RESERVE": ({"bus": "HIGH"}, {10: 50}, {}, 10 * 30),
    "HELD_AT_A_LOSS": ({"bus": "HIGH", "no_load_cost": 2000}, {10: 50}, {}, 1100 + 400),
    "NOT_HELD": ({"bus": "HIGH"}, {10: 50}, {10: 100}, 0),
}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    units = {name: USUAL | changes for name, (changes, *_) in UNITS.items()}

    def told(hour):
        return [f"{name},{hour in mw},{mw.get(hour, 0)}" for name, (_, mw, *_) in UNITS.items()]

    def metered(hour):
        return [
            f"{name},generation,{units[name]['bus']},{(mw | own).get(hour, 0)},"
            for name, (_, mw, own, _) in UNITS.items()
        ]

    held = {"EARNS_ON_RESERVE": 10, "HELD_FOR_RESERVE": 40}
    reserve = [f"rt,{name},{name},synchronized,{mw}" for name, mw in held.items()]
    award = ["DAY_AHEAD,generation,LOW,50,,", "STAYS_ON,generation,LOW,50,,"]
    return settled(
        tmp_path_factory.mktemp("fleet"),
        units=f"unit,account,{','.join(USUAL)}\n"
        + "\n".join(f"{n},{n},{','.join(map(str, row.values()))}" for n, row in units.items()),
        offers="unit,mw,price\n" + "\n".join(f"{name},100,50" for name in units),
        dispatch=series(DISPATCH, told),
        meters=series(METERS, metered),
        awards_da=series(AWARDS, in_hours({10: award, 11: award})),
        awards_reserve=series("market,resource,account,product,mw", in_hours({10: reserve})),
        prices_reserve=series("market,product,price", ["rt,synchronized,20"]),
        prices_da=prices(["LOW,30,0,0"]),
        prices_rt=prices(lambda h: ["LOW,30,0,0", "HIGH,30,50,0", f"SWING,30,{50 * (h < 12)},0"]),
    )


@pytest.mark.parametrize("name", UNITS)
def test_balancing_make_whole_and_lost_opportunity(fleet, name):
    assert lines_of(fleet, name).get(2375, 0) == -UNITS[name][-1]


def test_day_ahead_make_whole_posts_in_equal_parts(fleet):
    assert [lines_of(fleet, "DAY_AHEAD", hour=hour)[2370] for hour in (10, 11)] == [-1400, -1400]


def test_lost_opportunity_is_what_make_whole_leaves(fleet):
    run = fleet["make_whole_runs"].filter(unit="HELD_AT_A_LOSS")
    assert run.select("make_whole", "lost_opportunity").row(0) == (1100, 400)


ONE_UNIT = {
    "units": "unit,account,bus,min_mw,max_mw,no_load_cost,startup_cost,initial_h\n"
    "U,GEN,A,60,60,100,600,-24",
    "offers": "unit,mw,price\nU,60,50",
}


def test_a_run_of_half_an_hour(tmp_path):
    def told(interval):
        return ["U,true,60" if 126 <= interval < 132 else "U,false,0"]

    results = settled(
        tmp_path,
        dispatch=series(DISPATCH, told, minutes=5),
        meters=series(METERS, lambda hour: [f"GEN,generation,A,{30 * (hour == 10)},U"]),
        prices_rt=prices(["A,30,0,0"]),
        **ONE_UNIT,
    )
    assert bill(results)["GEN", 2375] == -(1500 + 50 + 600 - 900)


@pytest.mark.parametrize("line", [2370, 2375])
def test_a_run_is_cut_at_midnight_and_pays_its_start_once(tmp_path, line):
    days = {DAY: 23, DAY.shifted(1): 0}

    def both_days(header, row):
        first, second = (
            series(header, lambda hour, on=on: [row(hour == on)], day=day)
            for day, on in days.items()
        )
        return first + "\n" + second.partition("\n")[2]

    tables = ONE_UNIT | {
        "meters": both_days(METERS, lambda on: f"GEN,generation,A,{60 * on},U"),
        "prices_da": both_days("pnode,energy,congestion,loss", lambda on: "A,30,0,0"),
    }
    if line == 2370:
        tables["awards_da"] = both_days(AWARDS, lambda on: f"GEN,generation,A,{60 * on},,U")
    else:
        tables["dispatch"] = both_days(DISPATCH, lambda on: f"U,{on},{60 * on}")
    paid = [
        bill(settled(tmp_path, day=day, prices_rt=tables["prices_da"], **tables))["GEN", line]
        for day in days
    ]
    assert paid == [-(1300 + 600), -1300]


def test_who_pays_for_make_whole(tmp_path):
    """Each of three units loses $1,300 in the first hour."""
    names = ("AHEAD", "RELIABLE", "EXTRA")
    meters = [f"{name},generation,A,60,{name}" for name in names]
    meters += ["STEADY,load,A,90,", "NETS,load,A,50,", "NETS,load,B,40,", "STRAYS,generation,A,10,"]
    awards = ["AHEAD,generation,A,60,,AHEAD", "STEADY,demand,A,90,,", "TRADER,dec,A,10,,"]
    awards += [
        "NETS,demand,A,40,,",
        "NETS,demand,B,45,,",
        "TRADER,inc,A,15,,",
        "TRADER,utc,B,15,A,",
    ]
    zeros = [",".join([*row.split(",")[:3], "0", row.split(",")[4]]) for row in meters]
    results = settled(
        tmp_path,
        {"scope": "market"},
        buses="bus,zone\nA,Z\nB,Z",
        units="unit,account,bus,min_mw,max_mw,no_load_cost\n"
        + "\n".join(f"{name},{name},A,60,60,100" for name in names),
        offers="unit,mw,price\n" + "\n".join(f"{name},60,50" for name in names),
        dispatch=series(
            f"{DISPATCH},reliability",
            lambda h: [f"{name},{h == 0},{60 * (h == 0)},{name == 'RELIABLE'}" for name in names],
        ),
        meters=series(METERS, in_hours({0: meters}, zeros)),
        awards_da=series(AWARDS, in_hours({0: awards})),
        prices_da=prices(["A,30,0,0", "B,30,0,0"]),
        prices_rt=prices(["A,30,0,0", "B,30,0,0"]),
    )
    paid = {}
    for pool, account, amount in (
        results["pool_shares"]
        .filter(results["pool_shares"]["line_item"] < 2000)["pool", "account", "amount"]
        .iter_rows()
    ):
        paid.setdefault(pool, Counter())[account] += amount
    assert paid == {
        "": {"STEADY": 585, "NETS": cents("552.50"), "TRADER": cents("162.50")},  # 90 : 85 : 25
        "reliability": {"STEADY": 650, "NETS": 650},
        "deviations": {
            "NETS": cents("162.50"),
            "STRAYS": 325,
            "TRADER": cents("812.50"),
        },  # 5:10:25
    }


def test_a_gap_in_dispatch_is_not_a_stop_and_a_start(tmp_path):
    unit = {"market": "rt", "unit": "U", "account": "G", "bus": "A", "status": "economic"}
    unit |= {"online": True, "mw": 100, "min_mw": 0, "max_mw": 200}
    results = settled(
        tmp_path,
        {"meters": "dispatch_for_units"},
        upstream(schedules=[unit | {"start_utc": start} for start in DAY.intervals()]),
        units="unit,account,bus,min_mw,max_mw,startup_cost,initial_h\nU,G,A,0,200,5000,5",
        offers="unit,mw,price\nU,200,30",
        dispatch=series(DISPATCH, lambda n: [] if n in (100, 101) else ["U,true,100"], minutes=5),
        prices_rt=prices(["A,30,0,0"]),
    )
    assert lines_of(results, "G") == {1205: -24 * 100 * 30}
