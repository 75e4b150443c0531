"""Regulation cleared with energy and reserve, from the offer to the bill."""

import polars as pl
import pytest

from tests.independent.regulation import regulation_faults
from tests.market.markets import PLAIN, Market, at, demand, load, units
from tests.support.cases import DAY, day_inputs, series, write_case
from tests.support.workspaces import invoke, publish, rows
from twosettle.checks import failing_rows
from twosettle.tables import Results

OFFERS = "resource,mw,capability_price,performance_price,mileage,score\n"
ON = {"columns": "status,ramp_mw_per_min"}
PAIR = units("G1,A,0,300,20,self_committed", "G2,A,50,400,50,self_committed", **ON)


def tables(offers, required_mw=30, load_mw=400, fleet=PAIR, **more):
    return {
        **fleet,
        "bids": demand(load_mw),
        "rt_load": load(load_mw),
        "regulation_offers": OFFERS + offers,
        "regulation_requirements": series("mw", [required_mw]),
        **more,
    }


def priced(folder, *terms, intervals=1, **more):
    run = Market(folder, **tables(*terms, **more)).clear().price(intervals)
    assert regulation_faults(run.inputs, run.last) == []
    return run


def outcome(run):
    prices = run.last["regulation_prices"]["capability", "performance", "short_mw"].row(-1)
    held = run.first("regulation_awards", "resource", "mw", -1)
    return held, pytest.approx(list(map(float, prices)), abs=1e-3)


@pytest.mark.parametrize(
    ("offers", "required_mw", "load_mw", "held", "prices", "lmp"),
    [
        # G1 backs off, and forgoes $30 of margin.
        ("G1,50,5,,,\nG2,20,10,,,", 30, 400, {"G1": 10, "G2": 20}, [35, 0, 0], 50),
        # The last MW sets the price, not the next.
        ("G1,50,5,,,\nG2,20,10,,,", 20, 400, {"G2": 20}, [10, 0, 0], 50),
        # G2 is lifted off its minimum to have room below, at $30 more than G1's energy.
        ("G2,40,10,,,", 30, 200, {"G2": 30}, [40, 0, 0], 20),
        # G2 asks (4 + 3 x 2) / 0.8 = 12.5 for each scored MW, of which 3 x 2.5 is performance.
        ("G1,50,5,,,\nG2,50,4,2,3,0.8", 30, 400, {"G2": 37.5}, [5, 2.5, 0], 50),
        ("G1,50,5,,,\nG2,50,0,,,0.2", 30, 400, {"G1": 30}, [35, 0, 0], 50),
        ("G2,20,10,,,", 30, 400, {"G2": 20}, [1000, 0, 10], 50),
        # Load comes first, and its next MW costs the penalty less the offer that it displaces.
        ("G2,50,10,,,", 30, 690, {"G2": 10}, [1000, 0, 20], 1040),
    ],
)
def test_awards_and_prices(tmp_path, offers, required_mw, load_mw, held, prices, lmp):
    run = priced(tmp_path, offers, required_mw, load_mw)
    assert (held, prices) == outcome(run) and run.lmp() == [lmp]
    assert ("regulation_short" in run.warned) == (prices[2] > 0)


def test_equal_offers_share_pro_rata_within_five_minutes_of_ramp(tmp_path):
    rows = ("G1,A,0,300,20,self_committed,2", "G2,A,0,300,20,self_committed")
    run = priced(tmp_path, "G1,50,5,,,\nG2,30,5,,,", 20, 300, units(*rows, **ON))
    assert outcome(run) == ({"G1": 5, "G2": 15}, [5, 0, 0])


def test_reserve_and_regulation_do_not_share_the_same_room(tmp_path):
    curves = "product,zone,mw,price\nsynchronized,RTO,40,850"
    run = priced(tmp_path, "G2,50,10,,,", 30, 650, reserve_curves=curves)
    assert outcome(run) == ({"G2": 30}, [860, 0, 0])
    assert sum(run.column("reserve_awards", "mw")) == 20


def test_real_time_starts_a_unit_to_regulate(tmp_path):
    fleet = units("G1,A,0,500,20,1,", "CT,A,10,100,60,-9,0.1", columns="initial_h,start_time_h")
    run = priced(tmp_path, "CT,40,5,,,", 30, 400, fleet, intervals=4)
    # It loses $40 a MW. Under fast-start pricing each MW also bears 2/90 of its 10 MW minimum.
    assert outcome(run) == ({"CT": 30}, [5 + 40 + 40 * 10 * 2 / 90, 0, 0])
    assert run.column("schedules", "committed_for", unit="CT")[-1] == "reserve"


@pytest.mark.parametrize(("required_mw", "hours"), [(0, 0), (30, 24)])
def test_the_reliability_commitment_leaves_room(tmp_path, required_mw, hours):
    fleet = units("G1,A,0,410,20,", "G2,A,50,400,50,3", columns="min_run_h")
    forecast = series("pnode,mw", ["A,400"])
    run = Market(tmp_path, **tables("G1,50,5,,,", required_mw, 400, fleet, load_forecast=forecast))
    assert run.clear().commit().last["reliability_commitments"].height == hours


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    return priced(tmp_path_factory.mktemp("case"), "G1,50,5,,,\nG2,20,10,,,")


@pytest.mark.parametrize(
    ("check", "name", "column", "by", "kind"),
    [
        ("regulation_meets_its_requirement", "regulation_awards", "mw", -1, "total"),
        ("regulation_has_room", "schedules", "mw", 1, "room_above"),
        ("regulation_has_room", "schedules", "mw", -50, "room_below"),
        ("regulation_price_is_the_dearest_award", "regulation_prices", "capability", 1, None),
        (
            "regulation_price_is_the_dearest_award",
            "regulation_prices",
            "capability",
            -26,
            "underpaid",
        ),
    ],
)
def test_a_spoiled_result_is_caught(solved, check, name, column, by, kind):
    changed = solved.last[name].with_columns(pl.col(column) + by)
    spoiled, end_utc = Results({**solved.last.tables, name: changed}), DAY.intervals()[1]
    assert len(
        failing_rows(check, solved.inputs, None, spoiled, stage="price", through_utc=end_utc)
    )
    assert {fault[0] for fault in regulation_faults(solved.inputs, spoiled)} == {kind} - {None}


@pytest.mark.parametrize(
    ("check", "requirements"),
    [
        ("regulation_is_required_in_every_hour", f"start,mw\n{at(0)},30"),
        ("regulation_starts_on_its_periods", f"start,mw\n{at(0, 7)},30"),
    ],
)
def test_faulty_requirements(tmp_path, check, requirements):
    given = tables("G1,5,5,,,", regulation_requirements=requirements)
    assert len(failing_rows(check, day_inputs(tmp_path, **given), stage="price")) == 1


def test_the_bill_and_its_explanation(tmp_path):
    """G2 is made whole for its no-load cost, less what regulation pays beyond its offer."""
    fleet = units("G1,A,0,300,20,", "G2,A,50,400,50,1000", columns="no_load_cost")
    case = write_case(
        tmp_path / "case",
        PLAIN | {"meters": "dispatch"},
        buses="bus,zone\nA,Z",
        **tables("G1,50,5,,,\nG2,20,10,,,", fleet=fleet),
        awards_regulation=series("resource,account,mw", ["G1,G1,99"]),
    )
    with (case / "market.toml").open("a") as settings:
        settings.write("fast_start_pricing = false\n")
    workspace = publish(case, tmp_path / "ws")
    query = "select account, line_item, amount from bills where amount <> 0"
    bill = {(account, line): amount for account, line, amount in rows(workspace, query)}
    assert (bill["G1", 2340], bill["G2", 2340], bill["LSE", 1340]) == (-8400, -16800, 25200)
    assert ("G1", 2375) not in bill and sum(bill.values()) == 0
    assert bill["G2", 2370] + bill.get(("G2", 2375), 0) == -24 * (1000 - 20 * (35 - 10))
    words = ("--day", DAY, "--account", "G1", "--line-item", 2340, "--hour", 3)
    text = invoke("explain", *words, "-w", workspace.path).stdout
    assert "regulation_offers.csv, row 2" in text and "a mean margin of 30" in text
    assert "G1's offer and forgone margin in 12 intervals" in text
    assert invoke("audit", "--day", DAY, "--out", tmp_path, "-w", workspace.path).exit_code == 0
    page = next(tmp_path.glob("audit*.html")).read_text()
    assert "Regulation prices" in page and ">Regulation<" in page
    assert "awards_regulation has rows for G1" in page
