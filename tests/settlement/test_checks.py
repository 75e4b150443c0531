"""Each check of the bill passes on a day cleared here, and fails when its identity is broken."""

from dataclasses import replace
from decimal import Decimal

import polars as pl
import pytest

from tests.settlement.support import AWARDS, METERS, bill, prices, warned
from tests.support.cases import DAY, day_inputs, series
from twosettle.checks import check_results, failing_checks, failing_rows
from twosettle.day_ahead import clear
from twosettle.errors import ResultRefusedError
from twosettle.settlement import day_ahead_factors, settle
from twosettle.tables import Results

BIDS = [
    "LSE,demand,RES,150,,",
    "MILL,demand,HUB,40,,",
    "TRADER,utc,C,10,90,A",
    "TRADER,inc,B,5,1,",
]
TRIANGLE = {
    "buses": "bus,zone,base_load_mw\nA,Z,0\nB,Z,10\nC,Z,20",
    "branches": "branch,from_bus,to_bus,x_pu,r_pu,limit_mw\n"
    "AB,A,B,0.1,0.01,\nBC,B,C,0.1,0.01,\nAC,A,C,0.1,0.01,60",
    "aggregates": "aggregate,kind,zone,bus,weight\nRES,residual,Z,,\n"
    "HUB,fixed,Z,B,0.4995\nHUB,fixed,Z,C,0.5",
    "units": "unit,account,bus,min_mw,max_mw\nCHEAP,GEN,A,0,300\nDEAR,GEN,C,0,300",
    "offers": "unit,mw,price\nCHEAP,300,20\nDEAR,300,50",
    "bids": series("account,kind,pnode,mw,price,source", BIDS),
    "demand_response": series("resource,account,pnode,mw,price", ["R,MILL,C,7,30"]),
    "transactions": series("transaction,account,kind,source,sink,mw", ["T,TRADER,export,A,B,6"]),
    "ftrs": f"ftr,account,source,sink,mw,first_day,last_day\nF,HOLDER,A,C,200,{DAY},{DAY}",
    "prices_rt": prices(["A,30,-3,-1", "B,30,1,0", "C,30,4,1"]),
}
SETTINGS = {"contingencies": "none", "missing_meters": "estimate"}


def cleared_day(folder, **changes):
    inputs = day_inputs(folder, SETTINGS, **TRIANGLE | changes)
    upstream = clear(inputs, day_ahead_factors(inputs, Results()))
    return inputs, upstream, settle(inputs, upstream)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return cleared_day(tmp_path_factory.mktemp("triangle"))


def altered(results, table, **columns):
    frame = results[table]
    changed = frame.with_columns(**columns).cast(frame.schema)
    return Results({**results.tables, table: changed})


def test_a_congested_day_with_losses_passes(day):
    _, upstream, results = day
    assert upstream.has("binding_constraints")
    assert bill(results)["MILL", 2240] < 0
    assert failing_checks("settle", *day) == {}


def test_a_day_of_shortfall_capped_prices_and_islands_passes(tmp_path):
    inputs, upstream, results = cleared_day(
        tmp_path,
        buses=TRIANGLE["buses"] + "\nFAR,Y,0",
        units=TRIANGLE["units"].replace("300", "60") + "\nLONE,GEN,FAR,0,9",
        offers=TRIANGLE["offers"] + "\nLONE,9,70",
        bids=series("account,kind,pnode,mw,price,source", [*BIDS, "LSE,demand,FAR,3,,"]),
        prices_rt=prices(["A,30,-3,-1", "B,30,1,0", "C,30,4,1", "FAR,60,0,0"]),
    )
    assert upstream.has("shortfalls")
    assert set(upstream["balances"]["capped"]) == {True, False}
    assert failing_checks("settle", inputs, upstream, results) == {}


@pytest.mark.parametrize(
    ("check", "part"),
    [
        ("congestion_charges_match_shadow_prices", "congestion"),
        ("loss_surplus_matches_losses", "loss"),
    ],
)
def test_a_price_that_is_off_by_cents_is_refused(day, check, part):
    inputs, upstream, _ = day
    wrong = pl.col(part) + pl.when(pnode="A").then(Decimal("0.05")).otherwise(0)
    upstream = altered(upstream, "lmps", **{part: wrong})
    results = settle(inputs, upstream)
    assert sum(bill(results).values()) == 0
    report = check_results("settle", inputs, upstream, results, {})
    assert {finding.check for finding in report.findings} == {check}
    with pytest.raises(ResultRefusedError):
        report.raise_if_refused()


def more(column, **where):
    return {column: pl.col(column) + pl.when(**where).then(1).otherwise(0)}


@pytest.mark.parametrize(
    ("check", "table", "change"),
    [
        ("bus_allocations_match_their_aggregate", "aggregate_buses", more("da_loss", bus="B")),
        ("bus_allocations_match_their_aggregate", "aggregate_buses", more("da_factor", bus="B")),
        ("bus_allocations_match_their_aggregate", "positions", more("balancing_loss", pnode="RES")),
        ("balancing_uses_the_published_prices", "lmps", more("lmp", pnode="B")),
        ("awards_and_meters_are_all_billed", "positions", more("da_mw", kind="inc")),
        ("awards_and_meters_are_all_billed", "hourly_meters", more("mwh", account="LSE")),
        ("lines_match_their_determinants", "line_items", more("amount", line_item=1200)),
        ("pools_are_shared_in_full", "line_items", more("amount", line_item=1240)),
        ("shares_follow_their_weights", "pool_shares", more("amount", account="LSE")),
        ("shares_follow_their_weights", "ftr_credits", more("credit", account="HOLDER")),
        ("day_sums_to_zero", "line_items", more("amount", account="GEN")),
    ],
)
def test_a_broken_result_is_found(day, check, table, change):
    inputs, upstream, results = day
    assert len(failing_rows(check, inputs, upstream, altered(results, table, **change)))


def test_a_corrected_price_is_billed_and_cleared_awards_stand(day, tmp_path):
    inputs, upstream, results = day
    was = upstream["lmps"].filter(pnode="A", start_utc=DAY.start_utc).row(0, named=True)
    row = f"A,{was['energy']},{was['congestion'] + 1},{was['loss']}"
    brought = day_inputs(
        tmp_path,
        prices_da=prices(lambda hour: [row] * (hour == 0)),
        awards_da=series(AWARDS, ["LSE,demand,RES,1,,"]),
    )
    inputs = replace(inputs, tables={**inputs.tables, **brought.tables})
    corrected = settle(inputs, upstream)
    mw = upstream["awards"].filter(unit="CHEAP", start_utc=DAY.start_utc)["mw"].item()
    assert abs(bill(corrected)["GEN", 1210] - bill(results)["GEN", 1210] + mw) <= Decimal("0.01")
    assert bill(corrected)["LSE", 1200] == bill(results)["LSE", 1200]
    assert corrected["billing_rules"]["scope"].item() == "market"
    assert corrected["lmps"].filter(market="da").is_empty()
    assert {"price_corrected", "awards_ignored"} <= set(warned(corrected))
    assert failing_checks("settle", inputs, upstream, corrected) == {}


def within_the_hour(header, row):
    return series(f"market,{header}", [f"da,{row}"], minutes=5)


@pytest.mark.parametrize(
    ("check", "tables", "says"),
    [
        (
            "physical_awards_have_meters",
            {"awards_da": series(AWARDS, ["X,demand,A,5,,"])},
            "X's demand",
        ),
        ("positions_have_prices", {"meters": series(METERS, ["X,load,TYPO,5,"])}, "TYPO"),
        ("positions_have_prices", {"awards_da": series(AWARDS, ["X,utc,A,5,TYPO,"])}, "TYPO"),
        ("owners_shares_add_up", {"unit_owners": "unit,account,share\nU,X,0.6"}, "0.6"),
        ("owned_units_exist", {"unit_owners": "unit,account,share\nTYPO,X,1"}, "TYPO"),
        (
            "day_ahead_awards_reserve_are_hourly",
            {"awards_reserve": within_the_hour("resource,account,product,mw", "U,X,secondary,1")},
            "00:05",
        ),
        (
            "day_ahead_prices_reserve_are_hourly",
            {"prices_reserve": within_the_hour("product,price", "secondary,1")},
            "00:05",
        ),
        (
            "day_ahead_reductions_are_hourly",
            {"reductions": within_the_hour("resource,account,pnode,mw", "R,X,A,1")},
            "00:05",
        ),
    ],
)
def test_input_that_cannot_be_billed_is_named(tmp_path, check, tables, says):
    priced = prices(["A,30,0,0"])
    inputs = day_inputs(tmp_path, prices_da=priced, prices_rt=priced, **tables)
    assert says in failing_rows(check, inputs)["detail"][0]


@pytest.mark.parametrize(("rt_factor", "failures"), [(1, 0), (0.9, 1)])
def test_factors_published_for_a_fixed_aggregate_must_be_its_weights(tmp_path, rt_factor, failures):
    inputs = day_inputs(
        tmp_path,
        aggregates="aggregate,kind,zone,bus,weight\nMILL,fixed,Z,A,1",
        aggregate_factors=series("aggregate,bus,da_factor,rt_factor", [f"MILL,A,1,{rt_factor}"]),
    )
    assert len(failing_rows("fixed_aggregates_keep_their_weights", inputs)) == failures
