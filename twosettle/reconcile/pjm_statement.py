"""Reads PJM's billing statement: lines about the account, then CHARGES and CREDITS blocks."""

import calendar
import re
from contextlib import suppress
from datetime import date
from decimal import Decimal

import polars as pl

from twosettle.contracts import Column
from twosettle.errors import Finding, InputError
from twosettle.inputs.faults import BadCellError
from twosettle.inputs.names import squash
from twosettle.inputs.numbers import NumberReader
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.single_file import Rows
from twosettle.inputs.stamps import StampReader
from twosettle.reconcile.statement import LINES, Statement

_BLOCKS = ("charges", "credits")
_AMOUNT_AT = 4  # after the line's number, adjustment flag, name and source period
_DAY = r"\d{1,4}[-/]\d\d?[-/]\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}"
_MONTH = r"([A-Za-z]{3,9}),? (\d{4})"


def is_pjm_statement(rows: Rows) -> bool:
    leads = [_lead(cells) for _, cells in rows]
    return any(lead in _BLOCKS for lead in leads) and any(map(str.isdecimal, leads))


def read_pjm_statement(sheet: Sheet, rows: Rows) -> Statement:
    begins = next(index for index, (_, cells) in enumerate(rows) if _lead(cells) in _BLOCKS)
    about, body = [cells for _, cells in rows[:begins]], rows[begins:]
    body = [(row, [*cells, *[""] * _AMOUNT_AT]) for row, cells in body if any(cells)]
    first_day, last_day = _billing_period(sheet.label, about)
    items, totals = _blocks(sheet, body)
    credit_sign, notes = _check_totals(sheet.label, items, totals)
    lines = []
    for block, row, (number, flag, name, source, *_), amount in items:
        source_day = min(_days(source), default=None)
        earlier = _adjusts_earlier_period(flag, source_day, first_day)
        days = (source_day, None) if earlier else (first_day, last_day)
        theirs = amount * credit_sign if block == "credits" else amount
        lines.append((None, *days, None, int(number), name, theirs, earlier, row))
    return Statement(pl.DataFrame(lines, LINES, orient="row"), _customer(about), notes)


def _adjusts_earlier_period(flag: str, source_day: date | None, first_day: date) -> bool:
    if flag.lower() in ("", "n", "no"):
        # An ordinary line of a weekly statement may name its month.
        return source_day is not None and source_day < first_day.replace(day=1)
    return source_day is None or source_day < first_day


def _lead(cells: list[str]) -> str:
    return squash(next((cell for cell in cells if cell), ""))


def _refusal(label: str, message: str, remedy: str, row: int | None = None) -> InputError:
    finding = Finding("statement", message, remedy, file=label, row=row)
    return InputError("The statement cannot be read.", [finding])


def _days(text: str) -> list[date]:
    """The days that a text names. A month gives its first and its last."""
    stamps, days = StampReader(None, from_pjm=True, in_america=True), []
    spelt = re.findall(_DAY, text)
    months = [] if spelt else [f"{month} 1, {year}" for month, year in re.findall(_MONTH, text)]
    months += [] if spelt else [f"{month}-01" for month in re.findall(r"\b\d{4}-\d\d\b", text)]
    stamps.learn(spelt)
    for cell in spelt + months:
        with suppress(BadCellError):
            days.append(stamps.read(cell).clock.date())
    ends = [day.replace(day=calendar.monthrange(day.year, day.month)[1]) for day in days]
    return days + ends if months else days


def _billing_period(label: str, about: list[list[str]]) -> tuple[date, date]:
    named = [cells for cells in about if re.search("period|startdate|enddate|^month", _lead(cells))]
    days = _days(" ".join(cell for cells in named for cell in cells))
    if len(days) == 1 and not any(re.search("start|end", _lead(cells)) for cells in named):
        days *= 2
    if len(days) != 2 or not 0 <= (days[1] - days[0]).days <= 366:
        remedy = "Above CHARGES, give it as: Billing Period,07/01/2024,07/31/2024"
        raise _refusal(
            label, "It does not give the first and last day of its billing period.", remedy
        )
    return days[0], days[1]


def _customer(about: list[list[str]]) -> list[str]:
    named = [cells for cells in about if re.match("customer|account", _lead(cells))]
    values = [value for cells in named for value in (cells[0].partition(":")[2], *cells[1:])]
    return [value.strip() for value in values if value.strip()]


Item = tuple[str, int, list[str], Decimal]  # its block, row, cells and amount


def _blocks(sheet: Sheet, body: Rows) -> tuple[list[Item], dict[str, tuple[int, Decimal]]]:
    """The line items, and the statement's own totals with their rows."""
    text = pl.Series([cells[_AMOUNT_AT] or _last(cells) for _, cells in body])
    column = Column("amount", "money", "")
    amounts = NumberReader(sheet.delimiter, None).read([(column, text)])["amount"][0]
    totals: dict[str, tuple[int, Decimal]] = {}
    items, block = [], ""
    for (row, cells), amount in zip(body, amounts, strict=True):
        lead = _lead(cells)
        if lead in _BLOCKS:
            block = lead
        elif re.fullmatch(r"[0-9]{1,9}", cells[0]):
            if amount is None or not cells[_AMOUNT_AT] or any(cells[_AMOUNT_AT + 1 :]):
                message = (
                    f"The fifth and last cell should be an amount, but the row is {cells[:6]}."
                )
                raise _refusal(sheet.label, message, "Correct it.", row)
            items.append((block, row, cells, amount))
        elif amount is not None and "total" in lead:
            is_net = "nettotal" in lead and "previous" not in lead
            totals.setdefault("net" if is_net else lead.removeprefix("total"), (row, amount))
        elif amount is not None and "net" not in totals:
            raise _refusal(sheet.label, "This amount has no line item number.", "Add it.", row)
    return items, totals


def _last(cells: list[str]) -> str:
    return next(cell for cell in reversed(cells) if cell)


def _check_totals(
    label: str, items: list[Item], totals: dict[str, tuple[int, Decimal]]
) -> tuple[int, list[str]]:
    """The sign that makes a credit negative, and notes. The totals show a line that was lost."""
    sums = {
        name: sum((a for block, *_, a in items if block == name), Decimal(0)) for name in _BLOCKS
    }
    added = sums["charges"] + sums["credits"]
    credit_sign = 1 if "net" in totals and totals["net"][1] == added else -1
    sums["net"] = sums["charges"] + credit_sign * sums["credits"]
    for name, (row, stated) in totals.items():
        if name in sums and stated != sums[name]:
            message = f"The total is {stated:,}, but its lines add up to {sums[name]:,}."
            raise _refusal(label, message, "Download the statement again.", row)
    return credit_sign, [] if "net" in totals else ["It has no net total, so it may be cut short."]
