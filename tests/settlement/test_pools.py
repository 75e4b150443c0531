"""FTRs, month end, reserves, load response and the sharing of pools."""

from datetime import date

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
from twosettle.market_time import OperatingDay
from twosettle.settlement import month_end
from twosettle.settlement.calendar import calendar, nerc_holidays

MARKET = {"scope": "market"}


def ftrs(*rows):
    header = "ftr,account,source,sink,mw,type,period,first_day,last_day\n"
    return header + "\n".join(f"F{i},{row},{DAY},{DAY}" for i, row in enumerate(rows))


def ftr_day(folder, settings):
    """B is $10 dearer than A. Congestion charges are $1,000, then $100, then -$500."""
    flows = {0: ["T,utc,B,100,A,"], 1: ["T,utc,B,10,A,"], 2: ["T,utc,A,50,B,"]}
    return settled(
        folder,
        settings,
        prices_da=prices(["A,30,0,0", "B,30,10,0"]),
        prices_rt=prices(["A,30,0,0", "B,30,0,0"]),
        awards_da=series(AWARDS, in_hours(flows)),
        ftrs=ftrs(
            "BIG,A,B,50,obligation,24h",
            "BIG,B,A,10,obligation,24h",
            "SMALL,A,B,20,option,24h",
            "SMALL,B,A,99,option,24h",
            "AGAINST,B,A,10,obligation,24h",
            "PEAK,A,B,1,obligation,on_peak",
            "NIGHT,B,A,1,option,off_peak",
        ),
    )


def test_ftrs_are_netted_and_prorated(tmp_path):
    results = ftr_day(tmp_path, MARKET)
    accounts = ("BIG", "SMALL", "AGAINST", "OPERATOR")
    paid = [[sum(lines_of(results, name, hour=h).values()) for name in accounts] for h in range(3)]
    assert paid == [
        [-400, -200, 100, -500],
        [cents("-133.33"), cents("-66.67"), 100, 0],
        [0, 0, 100, 400],
    ]


def test_a_participants_ftrs_are_fully_funded_in_their_period(tmp_path):
    results = ftr_day(tmp_path, {})
    assert (lines_of(results, "BIG"), lines_of(results, "PEAK")) == ({2211: -9600}, {2211: -160})
    assert [bool(lines_of(results, "PEAK", hour=h)) for h in (6, 7, 22, 23)] == [0, 1, 1, 0]


def test_nerc_holidays():
    """In 2022 New Year fell on a Saturday, and Christmas on a Sunday."""
    days = [(1, 1), (5, 30), (7, 4), (9, 5), (11, 24), (12, 26)]
    assert nerc_holidays(2022) == {date(2022, *day) for day in days}
    for day, hours in ((date(2021, 12, 31), 16), (date(2022, 12, 26), 0), (date(2022, 12, 24), 0)):
        assert calendar(OperatingDay(day, DAY.timezone))["on_peak"].sum() == hours


@pytest.mark.parametrize(
    ("excess", "repaid"),
    [(1000, (200, 100)), (100, (cents("66.67"), cents("33.33"))), (-50, (0, 0))],
)
def test_month_end_repays_shortfalls_first(excess, repaid):
    def hour(index, **row):
        return {"start_utc": DAY.hours()[index], **row}

    month = upstream(
        line_items=[
            hour(0, account="OPERATOR", line_item=9210, amount=-excess - 20),
            hour(1, account="OPERATOR", line_item=9210, amount=20),
        ],
        ftr_credits=[
            hour(index, account=name, target=100, credit=100 - short, shortfall=short)
            for index, name, short in ((1, "A", 100), (2, "A", 100), (2, "B", 100), (2, "C", 0))
        ],
    )
    expected = {("A", 2212): -repaid[0], ("B", 2212): -repaid[1], ("OPERATOR", 9212): sum(repaid)}
    assert bill(month_end(month, DAY.shifted(21))) == {k: v for k, v in expected.items() if v}


def test_pools_go_by_largest_remainder_and_fall_to_the_operator(tmp_path):
    """The trader pays $1 of balancing congestion, then is paid $1, then pays it with no load."""

    def loads(hour):
        return [f"{name},load,A,{int(hour < 2)}," for name in ("C", "B", "A")]

    trades = {0: ["T,inc,B,1,,"], 1: ["T,dec,B,1,,"], 2: ["T,inc,B,1,,"]}
    results = settled(
        tmp_path,
        MARKET,
        prices_da=prices(["B,0,0,0"]),
        prices_rt=prices(["A,0,0,0", "B,0,1,0"]),
        awards_da=series(AWARDS, in_hours(trades)),
        meters=series(METERS, loads),
    )
    for hour, sign in ((0, -1), (1, 1)):
        shares = [lines_of(results, name, hour=hour)[2215] * 100 for name in "ABC"]
        assert shares == [34 * sign, 33 * sign, 33 * sign]
    assert lines_of(results, "OPERATOR") == {2215: -1}


def test_reserves_load_response_and_joint_owners(tmp_path):
    awards = [
        "da,U1,GEN,synchronized,RTO,10",
        "rt,U1,GEN,synchronized,RTO,6",
        "da,U2,GEN,secondary,WEST,10",
        "rt,U2,GEN,non_synchronized,NOWHERE,5",
    ]
    reserve_prices = [
        "da,synchronized,RTO,8",
        "rt,synchronized,RTO,5",
        "da,secondary,WEST,3",
        "rt,non_synchronized,NOWHERE,4",
    ]
    reductions = ["da,R,MILL,A,10,false", "rt,R,MILL,A,12,false", "rt,OWN,SHOP,A,2,true"]
    results = settled(
        tmp_path,
        MARKET,
        buses="bus,zone\nA,EAST\nB,WEST",
        prices_da=prices(["A,30,0,0", "B,30,0,0"]),
        prices_rt=prices(["A,40,0,0", "B,40,0,0"]),
        meters=series(
            METERS, ["EASTERN,load,A,75,", "WESTERN,load,B,25,", "GEN,generation,A,100,U1"]
        ),
        unit_owners="unit,account,share\nU1,GEN,0.75\nU1,PARTNER,0.25",
        awards_reserve=series("market,resource,account,product,zone,mw", in_hours({0: awards})),
        prices_reserve=series("market,product,zone,price", reserve_prices),
        reductions=series(
            "market,resource,account,pnode,mw,self_scheduled", in_hours({0: reductions})
        ),
        demand_response=series(
            "resource,account,pnode,mw,price,shutdown_cost",
            ["R,MILL,A,20,50,100", "OWN,SHOP,A,2,90,100"],
        ),
    )
    assert lines_of(results, "GEN", hour=0) == {1205: -3000, 2360: -45, 2361: -30, 2362: -20}
    assert lines_of(results, "PARTNER", hour=0) == {1205: -1000, 2360: -15}
    # Made whole to 10 x 50 + 100 day-ahead, and to 12 x 50 + 100 in all.
    assert lines_of(results, "MILL") == {2240: -600, 2241: -100}
    assert lines_of(results, "SHOP") == {2241: -80}
    western = {1205: 1000, 1240: 150, 1241: 45, 1360: 15, 1361: 30, 1362: 5}
    assert lines_of(results, "WESTERN", hour=0) == western


@pytest.mark.parametrize(("balancing", "worth"), [("hourly", 6 * 40), ("five_minute", 6 * 60)])
def test_inadvertent_energy_is_shared_by_load_and_not_as_losses(tmp_path, balancing, worth):
    """For the half hour at $60, control error has dispatch make 12 MW less than load."""

    def mw(interval):
        return 12 * (6 <= interval < 12)

    def meters(n):
        return ["BIG,load,A,75", "SMALL,load,A,25", f"GEN,generation,A,{100 - mw(n)}"]

    results = settled(
        tmp_path,
        MARKET | {"balancing": balancing},
        prices_rt=prices(lambda n: [f"A,{60 if mw(n) else 20},0,0"], minutes=5),
        meters=series("account,kind,pnode,mw", meters, minutes=5),
        control_errors=series("ace_mw", lambda n: [mw(n)], minutes=5),
    )
    pooled = {key: amount for key, amount in bill(results).items() if key[1] != 1205}
    assert pooled == {("BIG", 1230): -worth * 3 / 4, ("SMALL", 1230): -worth / 4}
