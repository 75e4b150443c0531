"""The timeline: which bids, offers and rebids came in time."""

from datetime import datetime, time

import polars as pl

from twosettle.errors import Finding
from twosettle.tables import DayInputs
from twosettle.text import count

_ITEM = {
    "bids": "pnode",
    "offers": "unit",
    "transactions": "transaction",
    "demand_response": "resource",
}


def deadline_utc(inputs: DayInputs, clock: time) -> datetime:
    return inputs.day.shifted(-1).clock_to_utc(clock)


def _late(inputs: DayInputs, table: str) -> pl.Expr:
    late = pl.col("submitted_utc") > deadline_utc(inputs, inputs.settings.bid_close)
    late = late.fill_null(False)
    if table == "offers":
        # Part of a curve is a different offer from the one that was meant.
        return late.any().over("unit", "start_utc")
    if table == "transactions":
        return late & (pl.col("market") == "da") & ~pl.col("emergency")
    if table == "demand_response":
        return late & (pl.col("kind") == "economic")
    return late


def in_time(inputs: DayInputs, table: str) -> pl.DataFrame:
    return inputs[table].filter(~_late(inputs, table))


def late_submissions(inputs: DayInputs) -> pl.DataFrame:
    """Rows of `rejected_bids` for what came after the close."""
    closed = inputs.day.label(deadline_utc(inputs, inputs.settings.bid_close))
    # Look-ahead hours are rejected, if at all, on their own day.
    today = (pl.col("start_utc") < inputs.day.end_utc).fill_null(True)
    parts = []
    for table in _ITEM:
        late = inputs[table].filter(_late(inputs, table) & today)
        reason = pl.lit(f"submitted after the close at {closed}")
        parts.append(_rejections(inputs, table, late.with_columns(reason=reason)))
    return pl.concat(parts)


def screen_rebids(inputs: DayInputs, awards: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rebids that hold, and rows of `rejected_bids` for the others."""
    settings = inputs.settings
    opens = deadline_utc(inputs, settings.results_by)
    closes = deadline_utc(inputs, settings.rebid_close)
    awarded = awards.filter(pl.col("mw") > 0)["unit"].drop_nulls().unique().to_list()
    outside = (~pl.col("submitted_utc").is_between(opens, closes)).fill_null(False)
    period = f"{inputs.day.label(opens)} to {inputs.day.label(closes)}"
    reason = (
        pl.when(pl.col("unit").is_in(awarded))
        .then(pl.lit("the unit has a day-ahead award"))
        .when(outside.any().over("unit", "start_utc"))
        .then(pl.lit(f"submitted outside the rebid period, {period}"))
    )
    rebids = inputs["rebids"].with_columns(reason=reason)
    accepted = rebids.filter(pl.col("reason").is_null()).drop("reason")
    return accepted, _rejections(inputs, "rebids", rebids.drop_nulls("reason"))


def _rejections(inputs: DayInputs, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    if "account" not in rows.columns:
        rows = rows.join(inputs["units"].select("unit", "account"), on="unit", how="left")
    return rows.select(
        pl.lit(table).alias("input_table"),
        "account",
        pl.col(_ITEM.get(table, "unit")).alias("item"),
        *("start_utc", "submitted_utc", "reason", "source_file", "source_row"),
    ).sort("source_file", "source_row")


def rejection_warnings(rejected: pl.DataFrame) -> list[Finding]:
    groups = rejected.group_by("account", "input_table", "reason", maintain_order=True)
    summary = groups.agg(pl.len(), pl.col("source_file", "source_row").first())
    return [
        Finding(
            "rejected_bids",
            f"Rejected {count(rows, 'row')} of {table} from {account}: {reason}.",
            "The view rejected_bids lists them.",
            "warn",
            file,
            row,
            account=account,
        )
        for account, table, reason, rows, file, row in summary.iter_rows()
    ]
