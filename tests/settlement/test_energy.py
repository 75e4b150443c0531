"""Lines 1200 to 1225, and the rules of time and precision."""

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
    warned,
)
from tests.support.cases import DAY, day_inputs, series
from twosettle.errors import InputError
from twosettle.market_time import OperatingDay
from twosettle.settlement import settle
from twosettle.tables import Results

# From PJM's two-settlement training: kind, day-ahead MW and price, actual MWh and price, total.
PUBLISHED = [
    ("load", 100, 20, 105, 23, 2115),
    ("load", 100, 20, 105, 15, 2075),
    ("load", 100, 20, 95, 23, 1885),
    ("load", 100, 25, 95, 20, 2400),
    ("generation", 200, 20, 205, 22, -4110),
    ("generation", 200, 30, 205, 10, -6050),
    ("generation", 200, 20, 100, 22, -1800),
    ("generation", 100, 20, 120, 31, -2620),
    ("generation", 120, 45, 100, 20, -5000),
]


def test_published_examples(tmp_path):
    rows = [(f"X{index}", *row) for index, row in enumerate(PUBLISHED)]
    results = settled(
        tmp_path,
        prices_da=prices([f"{name},{price},0,0" for name, _, _, price, *_ in rows]),
        prices_rt=prices([f"{name},{price},0,0" for name, *_, price, _ in rows]),
        awards_da=series(
            AWARDS, [f"{n},{k.replace('load', 'demand')},{n},{mw},," for n, k, mw, *_ in rows]
        ),
        meters=series(METERS, [f"{n},{kind},{n},{mwh}," for n, kind, _, _, mwh, *_ in rows]),
    )
    for name, *_, total in rows:
        assert sum(lines_of(results, name, hour=3).values()) == total
    assert "2220 Loss credit" in warned(results)["participant_scope"].message
    assert ("OPERATOR", 9210) not in bill(results)


def test_a_line_is_rounded_once_and_half_away_from_zero(tmp_path):
    """Two positions of 0.0025 make a cent. A binary float would lose the cent of 1.005."""
    awards = ["TWO,dec,A,0.25,,", "TWO,dec,B,0.25,,", "DOWN,inc,A,2.5,,", "FLOAT,dec,A,100.5,,"]
    results = settled(
        tmp_path,
        prices_da=prices(["A,0.01,0,0", "B,0.01,0,0"]),
        prices_rt=prices(["A,0,0,0", "B,0,0,0"]),
        awards_da=series(AWARDS, awards),
    )
    assert bill(results, hour=0) == {
        ("TWO", 1200): cents("0.01"),
        ("DOWN", 1200): cents("-0.03"),
        ("FLOAT", 1200): cents("1.01"),
    }
    assert bill(results)["TWO", 1200] == cents("0.24")


def test_the_published_total_wins_and_the_hourly_price_is_a_rounded_mean(tmp_path):
    header = "pnode,energy,congestion,loss,lmp"
    results = settled(
        tmp_path,
        prices_da=series(header, ["A,30,1,0.5,31.51"]),
        prices_rt=prices(lambda i: [f"A,20,{'0.000006' if i % 12 == 0 else 0},0"], minutes=5),
        awards_da=series(AWARDS, ["TRADER,dec,A,10000,,"]),
    )
    # The mean is 0.0000005, which rounds up to 0.000001.
    assert lines_of(results, "TRADER", hour=0) == {
        1200: 300100,
        1205: -200000,
        1210: 10000,
        1215: cents("-0.01"),
        1220: 5000,
    }
    assert dict(results["lmps"]["market"].value_counts().rows()) == {
        "da": 24,
        "rt": 288,
        "rt_hourly": 24,
    }


@pytest.fixture(scope="module")
def swinging(tmp_path_factory):
    """The price is 20 for half of each hour and 60 for the other. Telemetry is 80, then 120."""

    def late(interval):
        return interval % 12 >= 6

    meters = {"SHAPED": 110, "FAR_OFF": 130, "SMALL": 15, "UNSEEN": 110}

    def told(interval):
        mw = 120 if late(interval) else 80
        seen = {"SHAPED": mw, "FAR_OFF": mw, "SMALL": mw // 10, "UNSEEN": ""}
        return [f"{unit},true,{mw},{actual}" for unit, actual in seen.items()]

    changes = 'balancing = "hourly"\n[[rule_changes]]\neffective = {}\nbalancing = "five_minute"\n'

    def settle_with_change_on(effective):
        folder = tmp_path_factory.mktemp("swinging")
        (folder / "market.toml").write_text(changes.format(effective))
        return settled(
            folder,
            buses="bus,zone\nA,Z",
            units="unit,account,bus,min_mw,max_mw,status\n"
            + "\n".join(f"{unit},{unit},A,0,200,must_run" for unit in meters),
            dispatch=series("unit,online,desired_mw,actual_mw", told, minutes=5),
            prices_rt=prices(lambda i: [f"A,{60 if late(i) else 20},0,0"], minutes=5),
            meters=series(METERS, [f"{unit},generation,A,{mwh}," for unit, mwh in meters.items()]),
        )

    return settle_with_change_on


def test_five_minute_balancing_shapes_an_hourly_meter(swinging):
    assert bill(swinging(DAY.date), hour=5) == {
        ("SHAPED", 1205): -(88 * 20 + 132 * 60) / 2,
        ("FAR_OFF", 1205): -130 * 40,  # 30 MWh is over both 20% and 10 MWh
        ("SMALL", 1205): -(12 * 20 + 18 * 60) / 2,  # a third off, but by only 5 MWh
        ("UNSEEN", 1205): -110 * 40,
    }


def test_a_rule_holds_only_from_its_effective_day(swinging):
    results = swinging(DAY.shifted(1).date)
    assert bill(results, hour=5)["SHAPED", 1205] == -110 * 40
    assert results["billing_rules"]["balancing"].item() == "hourly"


def test_transactions_keep_implicit_and_explicit_charges_apart(tmp_path):
    deals = [
        "IN,IMPORTER,import,TIE,A,10,,da",
        "OUT,EXPORTER,export,A,TIE,10,,da",
        "OUT,EXPORTER,export,A,TIE,4,,rt",
        "THROUGH,WHEELER,wheel,TIE,A,10,,da",
        "DEAL,BUYER,bilateral,TIE,A,10,OTHER,da",
    ]
    results = settled(
        tmp_path,
        {"own_accounts": ["IMPORTER", "EXPORTER", "WHEELER", "BUYER"]},
        prices_da=prices(["A,30,5,0", "TIE,30,2,0"]),
        prices_rt=prices(["A,40,7,0", "TIE,40,1,0"]),
        transactions=series("transaction,account,kind,source,sink,mw,seller,market", deals),
    )
    assert bill(results, hour=0) == {
        ("IMPORTER", 1200): -300,
        ("IMPORTER", 1210): -20,
        ("EXPORTER", 1200): 300,
        ("EXPORTER", 1205): -240,
        ("EXPORTER", 1210): 20,
        ("EXPORTER", 1215): -6,
        ("WHEELER", 1210): 30,
        ("BUYER", 1200): -300,
        ("BUYER", 1210): -20,
    }
    held = results["positions"].filter(account="IMPORTER", start_utc=DAY.start_utc)
    by_charge = dict(held["charge", "da_congestion"].group_by("charge").sum().rows())
    assert by_charge == {"implicit": -50, "explicit": 30}


def test_a_zone_whose_hours_start_on_the_half_hour(tmp_path):
    day = OperatingDay(date(2024, 7, 10), "Asia/Kolkata")
    results = settled(
        tmp_path,
        {"timezone": day.timezone},
        day=day,
        prices_rt=prices(lambda i: [f"A,{i // 12},0,0"], day=day, minutes=5),
        meters=series(METERS, ["LSE,load,A,1,"], day=day),
    )
    assert bill(results, hour=7, day=day) == {("LSE", 1205): 7}


def test_a_position_without_a_price_is_never_dropped(tmp_path):
    tables = {"prices_rt": prices(["A,30,0,0"]), "meters": series(METERS, ["LSE,load,B,1,"])}
    with pytest.raises(InputError, match="prices_rt has no price for B in 24 hours"):
        settled(tmp_path, **tables)


def test_an_amount_too_large_to_be_exact_is_refused(tmp_path):
    meters = series(METERS, in_hours({0: ["LSE,load,A,900000000,"]}, ["LSE,load,A,0,"]))
    inputs = day_inputs(tmp_path, prices_rt=prices(["A,3000,0,0"]), meters=meters)
    with pytest.raises(InputError, match="too large"):
        settle(inputs, Results())
