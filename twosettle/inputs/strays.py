"""Says what to make of a file that is neither a named table nor a PJM download."""

from collections.abc import Collection
from dataclasses import dataclass

from twosettle.contracts import input_contracts
from twosettle.errors import Finding
from twosettle.inputs.layouts import headers, match, unused_headings
from twosettle.inputs.names import nearest, squash
from twosettle.inputs.sheet import Sheet

_MISSPELT = 0.75


@dataclass(frozen=True)
class Stray:
    label: str
    fits: tuple[str, ...] = ()  # the tables whose header it has
    is_statement: bool = False
    is_empty: bool = False
    report_title: str | None = None  # if it is one of PJM's settlement reports


def describe_stray(sheet: Sheet) -> Stray:
    cells = {squash(cell) for _, row in sheet.head for cell in row}
    has_line_items = any(cell.startswith(("lineitem", "billinglineitem")) for cell in cells)
    if "charges" in cells or has_line_items:
        return Stray(sheet.label, is_statement=True)
    fits = [
        name
        for header in headers(sheet)[:10]
        for name, contract in input_contracts().items()
        if not (layout := match(header, contract)).missing
        and len(unused_headings(header, layout)) < len(layout.positions) / 2
    ]
    is_report = "epthourending" in cells and not fits
    title = next((cell for _, row in sheet.head for cell in row if cell), "") if is_report else None
    return Stray(
        sheet.label,
        tuple(dict.fromkeys(fits)),
        is_empty=not cells and sheet.delimiter is None,
        report_title=title,
    )


def meant_table(name: str) -> str | None:
    """The table that a file or folder such as `meter.csv` or `meters (1).csv` is named after."""
    stem, tables = name.partition(".")[0], input_contracts()
    begun = [table for table in tables if squash(stem).startswith(squash(table))]
    return nearest(stem, tables, _MISSPELT) or max(begun, key=len, default=None)


def judge(name: str, strays: list[Stray], lacking: Collection[str]) -> Finding | None:
    """A file is refused if it may be a table that the case lacks, as no awards would bill zero."""
    if any(stray.is_statement for stray in strays):
        return None
    fits = [table for stray in strays for table in stray.fits]
    meant = meant_table(name)
    if meant is None and fits:
        meant = nearest(name.partition(".")[0], fits, 0) if set(fits) <= set(lacking) else None
    if meant in lacking:
        remedy = f"Did you mean `{meant}`? Rename it, or move it out of the case."
        return Finding("unknown_table", "No table has this name.", remedy, file=name)
    if title := next((stray.report_title for stray in strays if stray.report_title), None):
        message = f"This settlement report, {title!r}, holds nothing that a bill is computed from."
        return Finding("unknown_table", message, "It was ignored.", "warn", name)
    meant = meant or next(iter(fits), None)
    if meant is None and (
        name.lower().endswith(".txt") or (strays and all(s.is_empty for s in strays))
    ):
        return None  # notes, licences and other programs' settings
    hint = f" To read it as `{meant}`, put it in a folder of that name." if meant else ""
    message = "This is neither a table nor a PJM download that twosettle reads."
    return Finding("unknown_table", message, f"It was ignored.{hint}", "warn", name)
