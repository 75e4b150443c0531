"""Reads a statement that is a plain table of account, day or hour, line item and amount."""

import re
from collections.abc import Collection
from datetime import date

import polars as pl

from twosettle.contracts import Column, Contract
from twosettle.errors import Finding, InputError
from twosettle.inputs.layouts import DATE_HEADINGS
from twosettle.inputs.names import squash
from twosettle.inputs.single_file import read_table
from twosettle.reconcile.statement import LINES, Statement
from twosettle.settings import Settings
from twosettle.settlement.lines import line_items

_COLUMNS = (
    Column("account", "text", "", optional=True),
    Column("day", "day", "", optional=True, aliases=list(DATE_HEADINGS)),
    Column("start", "time", "", optional=True),
    Column("line_item", "text", "", aliases=["line_item_id", "billing_line_item", "bli", "line"]),
    Column("amount", "money", ""),
    Column("description", "text", "", optional=True, aliases=["name", "line_item_name"]),
    Column("section", "text", "", optional=True),  # as in our own statements
)
_CONTRACT = Contract(
    "statement", True, "", {c.name: c for c in _COLUMNS}, [], ["start", "account", "line_item"]
)
_NUMBERS = {squash(name): number for number, name in line_items.items()}


def read_plain_statement(
    label: str, content: bytes, settings: Settings, settled: Collection[date]
) -> Statement:
    rows, findings = _read(label, content, settings)
    notes = []
    if any(f.check == "ambiguous_date" and f.severity == "refuse" for f in findings):
        rows, findings, order = _in_the_order_that_fits(label, content, settings, settled)
        notes.append(f"Its dates were read {order}, the only way that they are all settled days.")
    refusals = [f for f in findings if f.severity == "refuse"] or _undated(rows, label)
    if refusals:
        raise InputError("The statement cannot be read.", refusals)
    notes += [str(finding) for finding in findings if finding.check != "unknown_column"]
    items = {text: _line_item(text) for text in rows["line_item"].unique()}
    lines = rows.with_columns(
        first_day="day",
        last_day="day",
        line_item=pl.col("line_item").replace_strict(items, return_dtype=pl.Int64),
        name=pl.coalesce("description", "line_item"),
        theirs="amount",
        adjustment=pl.col("section").eq_missing("adjustment"),
    )
    return Statement(lines.select(LINES.names()).cast(LINES), notes=notes)


def _read(label: str, content: bytes, settings: Settings) -> tuple[pl.DataFrame, list[Finding]]:
    rows, findings = read_table(label, content, _CONTRACT, settings)
    local = pl.col("start_utc").dt.convert_time_zone(settings.timezone).dt.date()
    return rows.with_columns(day=pl.coalesce(local, "day")), findings


def _in_the_order_that_fits(
    label: str, content: bytes, settings: Settings, settled: Collection[date]
) -> tuple[pl.DataFrame, list[Finding], str]:
    fitting = []
    for order in ("month_first", "day_first"):
        rows, findings = _read(label, content, settings.model_copy(update={"date_order": order}))
        if set(rows["day"].drop_nulls()) <= set(settled):
            fitting.append((rows, findings, order.replace("_", " ")))
    if len(fitting) != 1:
        raise InputError(
            f"{label}: no date shows whether the month or the day comes first, and the settled "
            "days do not either. Write the dates as 2024-07-10, or settle with date_order set."
        )
    return fitting[0]


def _undated(rows: pl.DataFrame, label: str) -> list[Finding]:
    if rows.is_empty():
        return [Finding("statement", "It has no lines.", "Name another file.", file=label)]
    message, remedy = "The row has no day or hour.", "Give it a `day`, or a `start`."
    undated = rows.filter(pl.col("day").is_null())["source_row"].head(20)
    return [Finding("statement", message, remedy, file=label, row=row) for row in undated]


def _line_item(text: str) -> int | None:
    """From `1200`, `1,200`, `1200 Day-ahead Spot Market Energy`, or our name for the line."""
    number = re.match(r"\d{1,9}\b", re.sub(r"^(\d)[\s,.'](\d{3})$", r"\1\2", text))
    return int(number[0]) if number else _NUMBERS.get(squash(text))
