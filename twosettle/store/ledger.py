"""Posting to the ledger. An entry never changes: a correction is another entry."""

from datetime import date, timedelta

import polars as pl

from twosettle.resources import SQL_DIR
from twosettle.settlement.lines import LATE_LINES
from twosettle.store.workspace import Entry

_NOTHING_DUE = {"account": pl.String(), "line_item": pl.Int64(), "amount": pl.Decimal(18, 2)}


def post(
    entry: Entry, day: date, stage: str, version: int, line_items: pl.DataFrame | None
) -> None:
    db = entry.db
    closed = {month for (month,) in db.execute("select month from closed_months").fetchall()}
    month = day.replace(day=1)
    [(last_entry,)] = db.execute("select coalesce(max(entry), 0) from ledger").fetchall()
    db.register(
        "line_items", pl.DataFrame(schema=_NOTHING_DUE) if line_items is None else line_items
    )
    posting = {
        "last_entry": last_entry,
        "run_id": entry.run_id,
        "operating_day": day,
        "stage": stage,
        "version": version,
        "statement_month": _first_open(month, closed),
        "late_lines": list(LATE_LINES),
        "late_month": _first_open(next_month(next_month(month)), closed),
        "posted_utc": entry.recorded_utc,
    }
    db.register("posting", pl.DataFrame([posting]))
    db.execute((SQL_DIR / "catalogue" / "post_differences.sql").read_text(encoding="utf-8"))


def _first_open(month: date, closed: set[date]) -> date:
    while month in closed:
        month = next_month(month)
    return month


def next_month(day: date) -> date:
    """The first day of the month after the one that `day` is in."""
    return (day.replace(day=1) + timedelta(days=32)).replace(day=1)
