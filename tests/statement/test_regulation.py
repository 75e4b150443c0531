"""A member's regulation: by hand, and against PJM's billed dollars."""

import os
import shutil
from datetime import date, timedelta
from decimal import Decimal as D
from pathlib import Path

import polars as pl
import pytest

from tests.settlement.support import in_hours, lines_of, prices, settled
from tests.support.cases import day_inputs, series
from twosettle.diff.causes import Version, amounts_by_cause
from twosettle.errors import InputError
from twosettle.inputs import read_day
from twosettle.settlement import settle
from twosettle.tables import Results

AWARDS = "resource,account,mw,score,mileage_ratio"
TOTALS = (
    "capability,performance,load_mwh,capability_credits,performance_credits,"
    "opportunity_credits,assigned_mw,self_scheduled_mw,purchases_mw"
)
_FILES = os.environ.get("TWOSETTLE_PJM_FILES") or Path(__file__).parents[3] / "shared/data/pjm"
REAL = Path(_FILES).with_name("pjm-more")
real = pytest.mark.skipif(not REAL.is_dir(), reason="PJM's downloads are absent")


def test_credit_and_charge_by_the_hour(tmp_path):
    awards = {0: ["B,A,10,0.9,3"], 1: ["B,A,10,0.25,1"], 2: ["B,A,10,0.2499,1"]}
    results = settled(
        tmp_path,
        awards_regulation=series(AWARDS, in_hours(awards, ["B,A,0,1,1"])),
        regulation_totals=series(TOTALS, ["20,2,100000,9000,1000,600,500,300,400"]),
        meters=series("account,kind,pnode,mwh", ["L,load,N,50"]),
        prices_rt=prices(["N,0,0,0"]),
    )
    assert lines_of(results, "A") == {2340: -(9 * (20 + 3 * 2) + D("2.5") * 22)}
    # A 2,000th of $10,000, and an obligation of 0.4 MW of the 400 bought.
    assert lines_of(results, "L") == {1340: 24 * (5 + D("0.60"))}


def test_a_change_of_awards_and_of_prices_is_told_apart(tmp_path):
    def version(name, mw, price):
        given = {
            "awards_regulation": series(AWARDS, [f"B,A,{mw},1,1"]),
            "prices_regulation": series("capability,performance", [f"{price},0"]),
        }
        inputs = day_inputs(tmp_path / name, **given)
        return Version(inputs, Results(), settle(inputs, Results()))

    moved = amounts_by_cause(version("old", 10, 20), version("new", 12, 25)).filter(account="A")
    assert moved["line_item", "quantity", "price"].rows() == [(2340, -24 * 2 * 20, -24 * 12 * 5)]


def test_a_meter_within_the_regulation_held_follows_dispatch(tmp_path):
    """50 MW is awarded. Ten are held in two hours, which allow 15 off with the tolerance."""
    made = {0: ["A,generation,N,G,35"], 1: ["A,generation,N,G,34"], 2: ["A,generation,N,G,35"]}
    held = {hour: ["G,A,10,1,1"] for hour in (0, 1)}
    results = settled(
        tmp_path,
        units="unit,account,bus,min_mw,max_mw,no_load_cost,initial_h\nG,A,N,10,100,99,9",
        offers="unit,mw,price\nG,100,20",
        awards_da=series("account,kind,pnode,unit,mw", ["A,generation,N,G,50"]),
        meters=series("account,kind,pnode,unit,mwh", in_hours(made, ["A,generation,N,G,50"])),
        prices_da=prices(["N,20,0,0"]),
        prices_rt=prices(["N,20,0,0"]),
        awards_regulation=series(AWARDS, in_hours(held, ["G,A,0,1,1"])),
        prices_regulation=series("capability,performance", ["1,0"]),
    )
    hours = results["make_whole_hours"].filter(market="rt").sort("start_utc")
    assert hours["follows"][:4].to_list() == [True, False, False, True]


def test_five_minute_awards_meet_five_minute_prices(tmp_path):
    results = settled(
        tmp_path,
        awards_regulation=series(AWARDS, lambda n: [f"B,A,{12 * (n % 12 == 3)},1,2"], minutes=5),
        prices_regulation=series("capability,performance", lambda n: [f"{n % 12},1"], minutes=5),
    )
    assert lines_of(results, "A") == {2340: -24 * (3 + 2)}


def test_an_award_without_a_price_is_refused(tmp_path):
    with pytest.raises(InputError, match="prices_regulation"):
        settled(tmp_path, awards_regulation=series(AWARDS, ["B,A,1,1,1"]))


@real
def test_the_reserve_price_downloads(tmp_path):
    for name in ("ancillary_services_2024-09.csv", "reserve_market_results_reg_2024-08.csv"):
        shutil.copy(REAL / name, tmp_path)
    september, august = (read_day(tmp_path, date(2024, month, 1), ["settle"]) for month in (9, 8))
    assert not september.findings and not august.findings
    hourly = september["prices_reserve"]["market", "product", "zone", "minutes", "price"]
    assert hourly.height == 24 and hourly.row(0) == ("rt", "synchronized", "RTO", 60, D("0.03"))
    fine = august["prices_regulation"]["capability", "performance"]
    assert fine.height == 288 and fine.row(1) == (D("15.55"), D("2.88"))


@real
def test_the_whole_market_as_one_account_comes_near_pjms_capability_credits(tmp_path):
    """The figures of docs/statement.md. `pytest -s` prints them."""
    from twosettle.settlement.sources import day_steps
    from twosettle.tables import Results

    feed = pl.read_csv(shutil.copy(REAL / "reg_zone_prelim_bill_2025-26.csv", tmp_path))
    feed = feed.select(
        start_utc=pl.col("datetime_beginning_utc").str.to_datetime("%m/%d/%Y %I:%M:%S %p"),
        mw=(pl.col("total_pjm_assigned_reg") + pl.col("total_pjm_self_sched_reg")).round(5),
        billed="total_pjm_rmccp_cr",
    )
    start = pl.col("start_utc").dt.strftime("%Y-%m-%dT%H:%MZ").alias("start")
    awards = feed.select(start, "mw", resource=pl.lit("All"), account=pl.lit("PJM"))
    awards.write_csv(tmp_path / "awards_regulation.csv")
    days = []
    for day in (date(2026, 1, 1) + timedelta(days=n) for n in range(31)):
        with day_steps(read_day(tmp_path, day, ["settle"]), Results()) as steps:
            days.append(steps.result("regulation_credits"))
    hours = pl.concat(days).join(feed, "start_utc")
    ours, billed = hours["capability_credit"].cast(pl.Float64), hours["billed"]
    gap = ((ours - billed).abs() / billed).fill_nan(0)
    within = [round((gap <= share).mean(), 3) for share in (0.01, 0.03, 0.1)]
    print(ours.sum(), billed.sum(), within, gap.median(), gap.max())
    assert hours.height == 744 and within[1] > 0.85
    assert ours.sum() == pytest.approx(billed.sum(), rel=0.02)
