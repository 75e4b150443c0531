"""Sets a statement's adjustments to earlier periods beside those that our ledger carries."""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from twosettle.reconcile.statement import MONEY
from twosettle.settlement.lines import LATE_LINES
from twosettle.store import Workspace
from twosettle.store.ledger import next_month

_KEY = ["account", "first_day", "last_day", "line_item"]
_ENTRIES = """select account, operating_day, line_item, statement_month, amount from ledger
    where adjustment and list_contains(?, account)"""


def with_source_periods(lines: pl.DataFrame) -> pl.DataFrame:
    """A month's load reconciliation is for two months before, unless it names its period."""
    first, last = pl.col("first_day"), pl.col("last_day")
    is_month = (first == first.dt.month_start()) & (last == first.dt.month_end())
    late = pl.col("line_item").is_in(LATE_LINES) & is_month & ~pl.col("adjustment")
    late, earlier = late.fill_null(False), first.dt.offset_by("-2mo")
    return lines.with_columns(
        first_day=pl.when(late).then(earlier).otherwise(first),
        last_day=pl.when(late)
        .then(earlier.dt.month_end())
        .otherwise(last.fill_null(first.dt.month_end())),
        adjustment=pl.col("adjustment") | late,
    )


def compared_adjustments(
    workspace: Workspace, lines: pl.DataFrame, days: list[date]
) -> pl.DataFrame:
    """Those for which we posted one too, and load reconciliation that a whole month lacks."""
    month = days[-1].replace(day=1)
    with workspace.read() as db:
        entries = db.execute(_ENTRIES, [lines["account"].unique().to_list()]).pl()
    theirs = (
        lines.filter("adjustment")
        .drop_nulls(_KEY)
        .group_by(_KEY)
        .agg(pl.col("theirs").sum(), pl.col("source_row").min())
    )
    rows, unlisted = (
        [],
        entries.filter(pl.col("line_item").is_in(LATE_LINES), statement_month=month),
    )
    for row in theirs.iter_rows(named=True):
        same = (pl.col("account") == row["account"]) & (pl.col("line_item") == row["line_item"])
        same &= pl.col("operating_day").is_between(row["first_day"], row["last_day"])
        ours, unlisted = entries.filter(same, statement_month=month), unlisted.filter(~same)
        if ours.is_empty() and row["line_item"] in LATE_LINES:
            ours = entries.filter(same)  # the operator took more or less than two months
        if ours.height:
            rows.append(row | {"ours": ours["amount"].sum()})
    if {month, next_month(month) - timedelta(days=1)} <= set(days):
        day = pl.col("operating_day")
        unlisted = unlisted.with_columns(
            first_day=day.dt.month_start(), last_day=day.dt.month_end()
        )
        lacking = unlisted.group_by(_KEY).agg(ours=pl.sum("amount"))
        rows += [row | {"theirs": Decimal(0)} for row in lacking.iter_rows(named=True)]
    schema = {**theirs.schema, "theirs": MONEY, "ours": MONEY}
    return pl.DataFrame(rows, schema).sort(_KEY).with_columns(adjustment=True)
