"""Storage from its offer to the bill, its explanation and the audit."""

from decimal import Decimal

import polars as pl
import pytest

import twosettle
from tests.market.markets import at
from tests.storage.cases import DAY_MW, FLAT_MW, battery, case
from tests.support.cases import DAY, series
from tests.support.workspaces import invoke, publish, rows
from twosettle.checks import failing_rows
from twosettle.explain.price import explain_price
from twosettle.inputs import read_day
from twosettle.settlement import settle
from twosettle.tables import Results

# Told to sell at $20 the 40 MWh that it then has to buy back at $60, through its 80% efficiency.
ORDERED = {
    "storage": battery(initial_mwh=50),
    "rt_units": series("unit,manual_mw", lambda h: {3: ["BAT,40"], 4: ["BAT,-50"]}.get(h, [])),
}
DEAR_HOUR = {range(48, 60): 350}


def lines(results, account="BAT"):
    own = results["line_items"].filter(account=account).group_by("line_item").agg(pl.sum("amount"))
    return {line: float(amount) for line, amount in own.rows() if amount}


def test_on_a_foreseen_day_it_is_a_generator_and_no_balancing_money_moves(tmp_path):
    storage = battery(discharge_efficiency=0.9, max_mwh=70)
    results = twosettle.run(case(tmp_path, DAY_MW, storage=storage), DAY.date)
    # It buys 87.5 MWh at $20, and sells 50 at $100 and 13 at $60.
    assert lines(results) == pytest.approx({1200: 87.5 * 20 - 5000 - 13 * 60}, abs=0.5)
    assert set(results["line_items"].filter(pl.col("amount") != 0)["line_item"]) == {1200}


@pytest.fixture(scope="module")
def ordered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordered")
    return folder, publish(case(folder / "case", FLAT_MW, DEAR_HOUR, **ORDERED), folder / "space")


@pytest.fixture(scope="module")
def upstream(ordered):
    from twosettle.contracts import result_contracts

    with ordered[1].read(DAY.date) as db:
        names = [n for n, c in result_contracts().items() if {"clear", "price"} & set(c.stages)]
        tables = {n: result_contracts()[n].conform(db.sql(f"from {n}").pl()) for n in names}
    return Results(tables | {"lmps": tables["lmps"].filter(pl.col("market") != "rt_hourly")})


def test_moved_by_instruction_it_is_no_worse_off_and_charging_is_no_load(ordered):
    query = """select account, line_item, sum(amount) from bills
        where line_item in (1205, 1375, 2375) and account not like 'G_' group by all"""
    assert {row[:2]: row[2] for row in rows(ordered[1], query, DAY.date) if row[2]} == {
        ("BAT", 1205): 50 * 60 - 40 * 20,
        ("BAT", 2375): -2200,
        ("LSE", 1205): 150 * 60,
        ("LSE", 1375): 2200,
    }


@pytest.mark.parametrize(
    ("sold_mwh", "bought_mwh", "more", "make_whole"),
    [
        (40, 50, {}, 2200),
        # It paid for 25 MWh alone, and is 20 MWh short, at 20 / 0.8.
        (40, 25, {}, 25 * 60 - 800 + 20 * 25),
        (0, 0, {}, 0),
        (40, 60, {}, 2200),
        # Five minutes out could have cost it 50 / 12 MWh, at (60 + 20) / 0.8.
        (
            40,
            50,
            {"outages": f"kind,equipment,start,end,market\nunit,BAT,{at(9)},{at(9, 5)},rt"},
            1783.3,
        ),
    ],
)
def test_deviating_never_raises_its_make_whole(
    tmp_path, upstream, sold_mwh, bought_mwh, more, make_whole
):
    def meters(hour):
        mwh = {3: sold_mwh, 4: -bought_mwh}.get(hour, 0)
        made = {"G1": {3: 160, 4: 300}.get(hour, 200), "G2": 100 * (hour == 4), "BAT": mwh}
        yield from (f"{unit},generation,A,{own}" for unit, own in made.items())
        yield f"LSE,load,A,{350 if hour == 4 else 200}"

    more = more | ORDERED | {"meters": series("account,kind,pnode,mwh", meters)}
    folder = case(tmp_path, FLAT_MW, DEAR_HOUR, settings={"meters": "submitted"}, **more)
    billed = lines(settle(read_day(folder, DAY.date), upstream))
    assert billed.get(2375, 0) == -make_whole
    assert (1375 in billed) == (bought_mwh in (25, 60))


def test_a_schedule_that_loses_at_the_published_prices_is_made_whole(tmp_path):
    awards = series(
        "account,kind,pnode,mw", lambda h: [f"BAT,generation,A,{[-50, 40, 0][min(h, 2)]}"]
    )
    prices = series("pnode,energy,congestion,loss", lambda h: [f"A,{22 if h else 20},0,0"])
    meters = awards.replace(",mw\n", ",mwh\n")
    given = {"awards_da": awards, "prices_da": prices, "prices_rt": prices, "meters": meters}
    folder = case(tmp_path, settings={"meters": "submitted"}, storage=battery(cost=1), **given)
    cleared = {"market": "da", "start_utc": DAY.start_utc, "unit": "BAT", "mw": Decimal(0)}
    cleared = pl.DataFrame([cleared | {"opening_mwh": 0.0, "stored_mwh": 0.0}])
    billed = lines(settle(read_day(folder, DAY.date), Results({"storage_schedules": cleared})))
    assert billed == {1200: 1000 - 880, 2370: -(1000 - 880 + 40)}


def test_the_bill_check_fails_if_the_make_whole_is_missing(ordered, upstream):
    inputs = read_day(ordered[0] / "case", DAY.date)
    bill = settle(inputs, upstream)
    assert failing_rows("storage_is_no_worse_off", inputs, upstream, bill).is_empty()
    unpaid = Results({**bill.tables, "credits": bill["credits"].filter(pl.col("item") != "BAT")})
    (detail,) = failing_rows("storage_is_no_worse_off", inputs, upstream, unpaid)["detail"]
    assert "nets $-2,200.00" in detail


def test_explain_and_the_audit_show_it(ordered):
    where = "--workspace", ordered[1].path, "--day", DAY.date
    told = invoke("explain", *where, "--account", "BAT", "--line-item", 2375)
    assert "as told: energy -2,200.00" in told.stdout and "storage.csv" in told.stdout, told
    assert invoke("audit", *where).exit_code == 0
    (page,) = (ordered[1].path / "reports").glob("audit_*.html")
    assert "Storage level" in page.read_text(encoding="utf-8")


def test_explain_names_it_behind_a_price(tmp_path):
    folder = case(tmp_path / "case", [*[200] * 14, 310, 200])
    (found,) = explain_price(
        publish(folder, tmp_path / "space", stages=["clear"]), DAY.date, "A", "14:00"
    )
    marginal, why = found.steps[0].terms[0].notes
    assert marginal == "marginal: storage BAT at A, 10 MW, offered at 25"
    assert "trades it at 25 for each MWh stored" in why
