"""Each output check of clearing and pricing refuses a result that has been spoiled."""

from datetime import timedelta

import polars as pl
import pytest

from tests.market.markets import FIVE_BUS, Market, demand, load
from twosettle.checks import failing_rows
from twosettle.tables import Results

AT_E = pl.col("pnode") == "E"


def changed(column, by, where=True):
    return lambda table: table.with_columns(
        pl.when(where).then(pl.col(column) + by).otherwise(column).alias(column)
    )


@pytest.fixture(scope="module")
def stages(tmp_path_factory):
    curves = "product,zone,mw,price\nsynchronized,RTO,50,850"
    run = Market(
        tmp_path_factory.mktemp("case"),
        **FIVE_BUS,
        bids=demand(900, "D"),
        rt_load=load(900, "D"),
        reserve_curves=curves,
    )
    return run.inputs, {"clear": run.clear().last, "price": run.price(2).last}


@pytest.mark.parametrize(
    ("stage", "check", "table", "spoil"),
    [
        ("clear", "every_bus_is_priced", "lmps", lambda table: table[1:]),
        ("price", "every_bus_is_priced", "schedules", changed("start_utc", timedelta(days=1))),
        ("price", "computed_prices_add_up", "lmps", changed("lmp", 1, AT_E)),
        ("clear", "congestion_prices_match_constraints", "lmps", changed("congestion", 1, AT_E)),
        ("price", "congestion_prices_match_constraints", "binding_constraints", pl.DataFrame.clear),
        (
            "clear",
            "shadow_prices_within_penalty",
            "binding_constraints",
            changed("shadow_price", 2000),
        ),
        ("clear", "lmp_meets_offer", "lmps", changed("lmp", 1, AT_E)),
        ("price", "lmp_meets_offer", "lmps", changed("lmp", -1, AT_E)),
        ("price", "schedules_within_limits", "schedules", changed("mw", 1)),
        (
            "clear",
            "day_ahead_awards_balance",
            "awards",
            changed("mw", 1, pl.col("kind") == "demand"),
        ),
        (
            "price",
            "real_time_dispatch_balances",
            "schedules",
            changed("mw", -1, pl.col("unit") == "Alta"),
        ),
        (
            "clear",
            "reserve_prices_stack",
            "reserve_prices",
            changed("price", 1, pl.col("product") == "secondary"),
        ),
    ],
)
def test_a_spoiled_result_is_refused(stages, stage, check, table, spoil):
    inputs, results = stages
    spoiled = Results({**results[stage].tables, table: spoil(results[stage][table])})
    through_utc = inputs.day.intervals()[2] if stage == "price" else None
    assert len(failing_rows(check, inputs, None, spoiled, stage=stage, through_utc=through_utc))
