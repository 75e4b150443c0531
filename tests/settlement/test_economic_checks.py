"""The OCC's laws pass on a lawful bill, and each refuses the wrong payment that it is there for."""

import polars as pl
import pytest

from tests.settlement.support import AWARDS, METERS, in_hours, lines_of, prices
from tests.support.cases import DAY, day_inputs, series
from twosettle.checks import failing_checks, failing_rows
from twosettle.settlement import settle
from twosettle.tables import Results

# All offer 100 MW at $50 with a $600 start, and have an award of 100 MW at $50 for 10:00.
# Name: the hours in which it is told to make 100 MW, and its meter in each of them.
UNITS = {
    "FOLLOWS": ((10, 11), 100),
    "IGNORES": ((10,), 1),
    "NO_SHOW": ((10,), 0),
    "CARRIED": (range(11), 100),
}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    inputs = day_inputs(
        tmp_path_factory.mktemp("laws"),
        units="unit,account,bus,min_mw,max_mw,startup_cost,initial_h\n"
        + "\n".join(f"{n},{n},A,100,100,600,{5 if n == 'CARRIED' else -5}" for n in UNITS),
        offers="unit,mw,price\n" + "\n".join(f"{name},100,50" for name in UNITS),
        awards_da=series(AWARDS, in_hours({10: [f"{n},generation,A,100,,{n}" for n in UNITS]})),
        dispatch=series(
            "unit,online,desired_mw",
            lambda h: [f"{n},{h in on},{100 * (h in on)}" for n, (on, _) in UNITS.items()],
        ),
        meters=series(
            METERS,
            lambda h: [f"{n},generation,A,{mw * (h in on)},{n}" for n, (on, mw) in UNITS.items()],
        ),
        prices_da=prices(["A,50,0,0"]),
        prices_rt=prices(in_hours({10: ["A,500,0,0"], 11: ["A,30,0,0"]}, ["A,50,0,0"])),
    )
    return inputs, settle(inputs, Results())


def test_the_lawful_bill_passes(day):
    inputs, results = day
    follower = lines_of(results, "FOLLOWS")
    assert (follower[2370], follower[2375]) == (-600, -100 * 20)
    assert failing_checks("settle", inputs, Results(), results) == {}


def failures(day, check, **tables):
    inputs, results = day
    changed = {name: frame.cast(results[name].schema) for name, frame in tables.items()}
    return failing_rows(check, inputs, Results(), Results(results.tables | changed))["detail"]


@pytest.mark.parametrize("line", [2370, 2375])
def test_a_follower_left_short(day, line):
    credits = day[1]["credits"].remove(item="FOLLOWS", line_item=line)
    (detail,) = failures(day, "followers_cover_their_cost", credits=credits)
    assert detail.startswith("FOLLOWS followed dispatch at an offer cost of $10,600.00")


@pytest.mark.parametrize(
    ("unit", "component", "dollars"),
    [
        ("IGNORES", "make_whole", 99 * 450),  # its own buy-back
        ("FOLLOWS", "make_whole", 600),  # its start, a second time
        ("CARRIED", "make_whole", 600),  # yesterday's start
        ("CARRIED", "lost_opportunity", 45000),  # it was at its maximum
    ],
)
def test_uplift_above_the_loss(day, unit, component, dollars):
    credits = day[1]["credits"]
    more = credits.head(1).with_columns(
        start_utc=DAY.hours()[10],
        line_item=2375,
        item=pl.lit(unit),
        component=pl.lit(component),
        amount=-dollars,
    )
    credits = pl.concat([credits, more.cast(credits.schema)])
    (detail,) = failures(day, "uplift_is_within_the_loss", credits=credits)
    assert detail.startswith(f"{unit} is paid")


@pytest.mark.parametrize("unit", ["NO_SHOW", "CARRIED", "FOLLOWS"])
def test_a_start_that_never_happened(day, unit):
    extra = pl.when(unit=unit, market="da").then(600).otherwise(0)
    hours = day[1]["make_whole_hours"].with_columns(pl.col("startup_cost") + extra)
    (detail,) = failures(day, "paid_starts_happened", make_whole_hours=hours)
    assert detail.startswith(f"{unit} is costed")
