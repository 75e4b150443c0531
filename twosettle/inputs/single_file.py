"""Reads one small file that is not part of a case, such as a statement."""

import io
from collections.abc import Iterator
from datetime import date

import polars as pl

from twosettle.contracts import Contract
from twosettle.errors import Finding
from twosettle.inputs.case import ParsedCase, stack
from twosettle.inputs.formats import damage_explained, sheets_of
from twosettle.inputs.intervals import from_ends, with_minutes
from twosettle.inputs.parsing import Request, parse_file
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.spool import Spooler
from twosettle.market_time import OperatingDay
from twosettle.settings import Settings

Rows = list[tuple[int, list[str]]]


def read_table(
    label: str, content: bytes, contract: Contract, settings: Settings
) -> tuple[pl.DataFrame, list[Finding]]:
    """Every day of the table in a file."""
    request = Request(settings, {contract.name: contract}, (), Spooler())
    parsed = parse_file(label, io.BytesIO(content), len(content), contract, request)
    case = ParsedCase({label: parsed}, settings)
    frames = [contract.conform(rows) for rows in converted_days(case, contract)]
    findings = [parsed.failure] if parsed.failure else list(dict.fromkeys(case.findings))
    if parsed.skipped:
        findings.append(
            Finding("unknown_table", "It is a PJM download.", "Name another.", file=label)
        )
    return stack([contract.empty(), *frames]), findings


def converted_days(case: ParsedCase, contract: Contract) -> Iterator[pl.DataFrame]:
    """The rows without a time, then each day's, in the table's own unit."""
    for day in (None, *sorted(case.days(contract.name))):
        if sheets := case.sheets(contract, day):
            operating_day = OperatingDay(day or date(2000, 1, 1), case.settings.timezone)
            rows = from_ends(stack(sheets), contract, operating_day)
            yield with_minutes(rows, contract, operating_day)


def read_rows(label: str, content: bytes) -> list[tuple[Sheet, Rows]]:
    """Each sheet's numbered rows, for a file that is not one table. Raises `UnreadableError`."""
    with damage_explained():
        sheets = sheets_of(label, io.BytesIO(content), len(content))
        return [(sheet, _rows(sheet)) for sheet in sheets if any(any(r) for _, r in sheet.head)]


def _rows(sheet: Sheet) -> Rows:
    widths = [max((at for at, cell in enumerate(row) if cell), default=-1) for _, row in sheet.head]
    rows, last_row = list(sheet.head), sheet.head[-1][0]
    for batch in sheet.below(widths.index(max(widths))):
        below = batch.filter(pl.col("source_row") > last_row)
        for row, *cells in below.select("source_row", pl.exclude("source_row")).rows():
            rows.append((row, [(cell or "").strip() for cell in cells]))
    return rows
