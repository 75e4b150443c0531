"""The timeline: which bids, offers and rebids came in time."""

from datetime import datetime, time, timedelta

import polars as pl

from twosettle.errors import Finding
from twosettle.market_time import HOUR
from twosettle.tables import DayInputs
from twosettle.text import count

REAL_TIME_CLOSE_MIN = 20
_ITEM = {
    "bids": "pnode",
    "offers": "unit",
    "transactions": "transaction",
    "demand_response": "resource",
}


def deadline_utc(inputs: DayInputs, clock: time) -> datetime:
    return inputs.day.shifted(-1).clock_to_utc(clock)


def _day_ahead_fault(inputs: DayInputs, table: str) -> pl.Expr:
    """Why the day-ahead market rejects a row, or null."""
    settings = inputs.settings
    close_utc = deadline_utc(inputs, settings.bid_close)
    late = (pl.col("submitted_utc") > close_utc).fill_null(False)
    if table == "offers":
        # Part of a curve is a different offer from the one that was meant.
        late = late.any().over("unit", "start_utc")
    elif table == "transactions":
        late &= (pl.col("market") == "da") & ~pl.col("emergency")
    elif table == "demand_response":
        late &= pl.col("kind") == "economic"
    faults = [(late, f"submitted after the close at {inputs.day.label(close_utc)}")]
    limits = (["utc"], settings.utc_price_limit), (["inc", "dec"], settings.virtual_price_limit)
    faults += [
        (
            pl.col("kind").is_in(kinds) & (pl.col("price").abs() > limit),
            f"its price is beyond ${limit:,} either side of zero",
        )
        for kinds, limit in limits
        if table == "bids" and limit is not None
    ]
    return pl.coalesce(pl.when(fault).then(pl.lit(reason)) for fault, reason in faults)


def _real_time_fault() -> pl.Expr:
    """Why real time rejects a transaction, or null. The operator buys emergency energy at need."""
    after, emergency = pl.col("submitted_utc") - pl.col("start_utc"), pl.col("emergency")
    late = (pl.col("market") == "rt") & (after > -timedelta(minutes=REAL_TIME_CLOSE_MIN))
    return (
        pl.when(emergency & (after >= HOUR))
        .then(pl.lit("submitted after its hour had ended"))
        .when(~emergency & late)
        .then(pl.lit(f"submitted after the close, {REAL_TIME_CLOSE_MIN} minutes before its hour"))
    )


def in_time(inputs: DayInputs, table: str) -> pl.DataFrame:
    """The rows that neither market rejects."""
    rows = inputs[table].filter(_day_ahead_fault(inputs, table).is_null())
    return rows.filter(_real_time_fault().is_null()) if table == "transactions" else rows


def day_ahead_rejections(inputs: DayInputs) -> pl.DataFrame:
    """Rows of `rejected_bids`. Look-ahead hours are rejected, if at all, on their own day."""
    today = (pl.col("start_utc") < inputs.day.end_utc).fill_null(True)
    parts = []
    for table in _ITEM:
        rows = inputs[table].with_columns(reason=_day_ahead_fault(inputs, table))
        parts.append(_rejections(inputs, table, rows.filter(today).drop_nulls("reason")))
    return pl.concat(parts)


def real_time_rejections(
    inputs: DayInputs, first_utc: datetime, last_utc: datetime
) -> pl.DataFrame:
    """Rows of `rejected_bids` for the hours that begin in these intervals."""
    rows = inputs["transactions"].filter(pl.col("start_utc").is_between(first_utc, last_utc))
    rows = rows.with_columns(reason=_real_time_fault()).drop_nulls("reason")
    return _rejections(inputs, "transactions", rows)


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
