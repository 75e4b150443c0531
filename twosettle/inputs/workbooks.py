"""Reads the sheets of a workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import polars as pl

from twosettle.inputs import limits
from twosettle.inputs.sheet import Sheet

_CORNER = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def workbook_sheets(label: str, content: bytes) -> Iterator[Sheet]:
    import fastexcel

    if content.startswith(b"PK"):
        _hold_limits(content)
    book = fastexcel.read_excel(content)
    for name in book.sheet_names:
        yield _sheet(label if len(book.sheet_names) == 1 else f"{label}[{name}]", book, name)


def _hold_limits(content: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray far cell could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        expanded = sum(member.file_size for member in archive.infolist())
        limits.hold(expanded, limits.WORKBOOK_EXPANDED_BYTES, "bytes in an unpacked workbook")
        limits.hold_expansion(expanded, len(content))
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as member:
                corner = _CORNER.search(member.read(4096))
            if corner:
                width = sum(26**i * (letter - 64) for i, letter in enumerate(corner[1][::-1]))
                remedy = "Delete its unused rows and columns, or save it as CSV."
                limits.hold(width * int(corner[2]), limits.SHEET_CELLS, "cells in a sheet", remedy)


def _sheet(label: str, book: Any, name: str) -> Sheet:
    loaded = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not loaded.width or not loaded.height:
        return Sheet(label, [], lambda _: iter(()), tab=name)
    cells, errors = loaded.to_arrow_with_errors()
    columns = pl.DataFrame(cells).get_columns()
    # A formula's error arrives as a blank, which an optional column would accept.
    failed: dict[int, list[int]] = {}
    for error in errors.errors if errors else ():
        failed.setdefault(error.offset_position[1], []).append(error.offset_position[0])
    for position, rows in failed.items():
        columns[position].scatter(rows, "#ERROR")

    def below(index: int) -> Iterator[pl.DataFrame]:
        numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
        exact = {
            str(position): _in_full(text, number)
            for position, (text, number) in enumerate(zip(columns, numbers, strict=True))
        }
        frame = pl.DataFrame(exact).with_columns(source_row=pl.int_range(1, pl.len() + 1))
        yield from frame.slice(index + 1).iter_slices(limits.BLOCK_ROWS)

    first_rows = pl.DataFrame(columns).head(limits.HEADER_ROWS).fill_null("").rows()
    head = [(row, [cell.strip() for cell in cells]) for row, cells in enumerate(first_rows, 1)]
    return Sheet(label, head, below, tab=name, hidden=loaded.visible != "visible")


def _in_full(text: pl.Series, number: pl.Series) -> pl.Series:
    """fastexcel spells numbers to nine decimals, and a factor has twelve."""
    shortened = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return number.cast(pl.String).zip_with(shortened, text) if shortened.any() else text
