"""Random markets against the reference in exact fractions, and what must hold in any market."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import partial

import duckdb
import polars as pl
import pytest

from tests.settlement.reference.bill import reference_bill
from tests.settlement.reference.day import Day
from tests.settlement.reference.markets import random_market
from tests.settlement.reference.uplift import Unit, reserve_credits
from twosettle.checks import failing_checks
from twosettle.contracts import result_contracts
from twosettle.settlement import settle
from twosettle.settlement.sources import day_steps
from twosettle.settlement.steps import step_sql
from twosettle.tables import Results


def hourly_bill(results):
    return {tuple(key): Fraction(amount) for *key, amount in results["line_items"].iter_rows()}


@pytest.mark.parametrize(
    ("seed", "hours", "balancing", "da_factors"),
    [
        (1, 23, "hourly", "daily"),
        (2, 24, "hourly", "snapshot"),
        (3, 25, "hourly", "hourly"),
        (4, 23, "five_minute", "hourly"),
        (5, 24, "five_minute", "daily"),
        (6, 25, "five_minute", "snapshot"),
    ],
)
def test_every_hour_of_every_line_matches_the_reference(
    tmp_path, seed, hours, balancing, da_factors
):
    market = random_market(seed, hours, balancing=balancing, da_factors=da_factors)
    inputs = market.inputs(tmp_path)
    results = settle(inputs, Results())
    billed = hourly_bill(results)
    assert billed == reference_bill(market)
    assert len({start for start, _, _ in billed}) == hours
    assert len({line for _, _, line in billed}) >= 20
    assert sum(billed.values()) == 0
    assert failing_checks("settle", inputs, Results(), results) == {}


def test_row_order_and_thread_count_change_nothing(tmp_path, monkeypatch):
    inputs = random_market(7, balancing="five_minute").inputs(tmp_path)
    connect, outcomes = duckdb.connect, []
    for threads in (1, 4):
        monkeypatch.setattr(
            duckdb,
            "connect",
            partial(lambda n, config: connect(config=config | {"threads": n}), threads),
        )
        tables = {
            name: frame.sample(fraction=1, shuffle=True, seed=threads)
            for name, frame in inputs.tables.items()
        }
        outcomes.append(settle(replace(inputs, tables=tables), Results()))
    first, second = outcomes
    assert first.warnings == second.warnings
    for name in set(first.tables) - {"lmps"}:
        assert first[name].equals(second[name]), name


def test_a_bilateral_costs_what_selling_at_its_source_and_buying_at_its_sink_costs(tmp_path):
    market, dice = random_market(8, 25, scope="participant"), random.Random(8)
    market.tables = {name: market[name] for name in ("buses", "prices_da", "prices_rt")}
    for start in market.day.hours():
        mw = Fraction(dice.randint(1, 999), 10)
        deal = {"kind": "bilateral", "source": "B0", "sink": "B3", "seller": "SELLER"}
        market.add("transactions", start=start, transaction="T", account="BUYER", mw=mw, **deal)
        # The buyer takes the power at the source instead of at the sink, where its load is.
        for account, kind, pnode in (
            ("SELLER", "generation", "B0"),
            ("BUYER", "demand", "B3"),
            ("SPOT", "generation", "B0"),
            ("SPOT", "demand", "B3"),
        ):
            place = {"start": start, "account": account, "pnode": pnode}
            market.add("awards_da", kind=kind, mw=mw, **place)
            market.add("meters", kind=kind.replace("demand", "load"), mwh=mw, **place)
    billed = hourly_bill(settle(market.inputs(tmp_path), Results()))
    by_account = {
        name: {
            (start, line): amount
            for (start, account, line), amount in billed.items()
            if account == name
        }
        for name in ("SELLER", "BUYER", "SPOT")
    }
    assert by_account["SELLER"] == {}
    assert by_account["BUYER"] == by_account["SPOT"] != {}


@pytest.mark.parametrize(
    ("seed", "hours", "balancing"), [(9, 23, "five_minute"), (10, 25, "hourly")]
)
def test_no_unit_that_follows_dispatch_ends_at_a_loss(tmp_path, seed, hours, balancing):
    market = random_market(seed, hours, obedient=True, balancing=balancing)
    # Give each unit an account of its own, so that its bill is its revenue.
    del market.tables["unit_owners"], market.tables["transactions"]
    for table in ("units", "meters", "awards_da", "awards_reserve"):
        for row in market[table]:
            row.account = getattr(row, "unit", None) or getattr(row, "resource", row.account)
    for row in market["units"]:
        row.status = "economic"
    revenue, uplift = Counter(), Counter()
    for (_, account, line), amount in hourly_bill(
        settle(market.inputs(tmp_path), Results())
    ).items():
        revenue[account] -= amount
        uplift[account] -= amount * (line in (2370, 2375))
    day = Day(market)
    for row in market["units"]:
        unit = Unit(day, row, reserve_credits(day))
        runs = list(unit.runs(lambda hour, unit=unit: unit.told(hour)[0].online))
        cost = sum(start + sum(map(unit.running_cost, run)) for run, _, start in runs)
        online = {hour for run, _, _ in runs for hour in run}
        idle = sum(unit.revenue(hour, ["da", "rt"]) for hour in day.hours if hour not in online)
        # Each of an hour's lines is rounded on its own.
        assert revenue[row.unit] - idle >= cost - Fraction(5, 100) * hours
    assert sum(uplift.values()) > 1000


def test_a_bill_is_the_same_when_spent_tables_are_dropped(tmp_path, monkeypatch):
    inputs = random_market(11, balancing="five_minute").inputs(tmp_path)
    whole = settle(inputs, Results())
    monkeypatch.setattr("twosettle.settlement.steps._ROWS_WORTH_DROPPING", 1)
    with day_steps(inputs, Results()) as steps:
        lean = settle(inputs, Results(), steps)
        own = "select table_name from duckdb_tables() where database_name = current_database()"
        tables = steps._database.cursors[0].execute(own)
        left = {name for (name,) in tables.fetchall()}
    assert "hourly_lmps" in left and left.isdisjoint({"legs", "positions"})
    assert lean.warnings == whole.warnings
    assert all(lean[name].equals(frame) for name, frame in whole.tables.items())


def test_no_money_column_is_a_float(tmp_path):
    inputs = random_market(11, balancing="five_minute").inputs(tmp_path)
    with day_steps(inputs, Results()) as steps:
        names = [name for name in step_sql() if not name.startswith("month_end")]
        columns = {(name, *column) for name in names for column in steps.frame(name).schema.items()}
    assert {(name, column) for name, column, dtype in columns if dtype.is_float()} == set()
    for contract in result_contracts().values():
        if contract.stages in (["settle"], ["month_end"]):
            assert pl.Float64 not in contract.schema.values(), contract.name
