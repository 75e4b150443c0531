"""Reads a statement that is a plain table of account, period, line item and amount."""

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
from twosettle.settlement.lines import LINES as KNOWN_LINES

_COLUMNS = (
    Column("account", "text", "", optional=True),
    Column("day", "day", "", optional=True, aliases=list(DATE_HEADINGS)),
    Column("month", "day", "", optional=True, aliases=["billing_month"]),
    Column("first_day", "day", "", optional=True, aliases=["start_date", "period_start"]),
    Column("last_day", "day", "", optional=True, aliases=["end_date", "period_end"]),
    Column("start", "time", "", optional=True),
    Column("line_item", "text", "", aliases=["line_item_id", "billing_line_item", "bli", "line"]),
    Column("amount", "money", ""),
    Column("description", "text", "", optional=True, aliases=["name", "line_item_name"]),
    Column("section", "text", "", optional=True),  # as in our own statements
)
_CONTRACT = Contract(
    "statement", True, "", {c.name: c for c in _COLUMNS}, [], ["start", "account", "line_item"]
)
_NAMES = [
    (squash(n), number) for number, line in KNOWN_LINES.items() for n in {line.name, line.pjm_name}
]
# PJM gives some charges and their credits one name, which then says too little.
_NUMBERS = {name: n for name, n in _NAMES if {m for other, m in _NAMES if other == name} == {n}}
_TOTAL = r"(?i)^\W*((grand|net|sub)\W*)?(totals?|sum)(\W+(charges|credits|due))?\W*$"


def read_plain_statement(
    label: str, content: bytes, settings: Settings, settled: Collection[date]
) -> Statement:
    rows, findings = _read(label, content, settings)
    notes = []
    if any(f.check == "ambiguous_date" and f.severity == "refuse" for f in findings):
        rows, findings, order = _in_the_order_that_fits(label, content, settings, settled)
        notes.append(f"Its dates were read {order}, the only way that they are all settled days.")
    is_total = pl.col("line_item").str.contains(_TOTAL)
    rows, totals = rows.filter(~is_total), rows.filter(is_total)
    refusals = [f for f in findings if f.severity == "refuse"] or _undated(rows, label)
    refusals = refusals or _wrong_totals(rows, totals, label)
    if refusals:
        raise InputError("The statement cannot be read.", refusals)
    notes += [str(finding) for finding in findings if finding.check != "unknown_column"]
    items = {text: _line_item(text) for text in rows["line_item"].unique()}
    lines = rows.with_columns(
        line_item=pl.col("line_item").replace_strict(items, return_dtype=pl.Int64),
        name=pl.coalesce("description", "line_item"),
        theirs="amount",
        adjustment=pl.col("section").eq_missing("adjustment"),
    )
    return Statement(lines.select(LINES.names()).cast(LINES), notes=notes)


def _read(label: str, content: bytes, settings: Settings) -> tuple[pl.DataFrame, list[Finding]]:
    rows, findings = read_table(label, content, _CONTRACT, settings)
    local = pl.col("start_utc").dt.convert_time_zone(settings.timezone).dt.date()
    month = pl.col("month")
    return rows.with_columns(
        first_day=pl.coalesce(local, "day", "first_day", month.dt.month_start()),
        last_day=pl.coalesce(local, "day", "last_day", month.dt.month_end()),
    ), findings


def _in_the_order_that_fits(
    label: str, content: bytes, settings: Settings, settled: Collection[date]
) -> tuple[pl.DataFrame, list[Finding], str]:
    fitting = []
    for order in ("month_first", "day_first"):
        rows, findings = _read(label, content, settings.model_copy(update={"date_order": order}))
        if {*rows["first_day"].drop_nulls(), *rows["last_day"].drop_nulls()} <= set(settled):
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
    days = (pl.col("last_day") - pl.col("first_day")).dt.total_days()
    faults = {
        "The row has no day or hour.": days.is_null(),
        "Its period must run forward, for at most a year.": ~days.is_between(0, 366),
    }
    remedy = "Give it a `day`, a `start`, a `month`, or a `first_day` and a `last_day`."
    return [
        Finding("statement", message, remedy, file=label, row=row)
        for message, fault in faults.items()
        for row in rows.filter(fault)["source_row"].head(20)
    ]


def _wrong_totals(rows: pl.DataFrame, totals: pl.DataFrame, label: str) -> list[Finding]:
    """A total is of the rows of its account and period, or of those since the last total."""
    findings, since = [], 0
    for total in totals.sort("source_row").iter_rows(named=True):
        row = total["source_row"]
        named = [pl.col(n) == total[n] for n in ("account", "first_day", "start_utc") if total[n]]
        parts = rows.filter(True, *named), rows.filter(pl.col("source_row").is_between(since, row))
        sums = [part["amount"].sum() for part in parts]
        if side := re.search("(?i)charges|credits", total["line_item"]):
            lead = "1" if side[0].lower() == "charges" else "2"
            own = parts[0].filter(pl.col("line_item").str.starts_with(lead))["amount"].sum()
            sums = [own, -own, *sums]
        if total["amount"] not in sums:
            message = f"The total is {total['amount']:,}, but its lines add up to {sums[0]:,}."
            remedy = "A line may have been lost. Restore it, or correct the total."
            findings.append(Finding("statement", message, remedy, file=label, row=row))
        since = row
    return findings


def _line_item(text: str) -> int | None:
    """From `1200`, `1,200`, `1200 Day-ahead Spot Market Energy`, or a name for the line."""
    number = re.match(r"\d{1,9}\b", re.sub(r"^(\d)[\s,.'](\d{3})$", r"\1\2", text))
    return int(number[0]) if number else _NUMBERS.get(squash(text))
