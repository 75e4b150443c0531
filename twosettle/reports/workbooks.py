"""Workbooks written row by row, in which text is never taken for a formula or a link."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from twosettle.reports.files import replacing
from twosettle.reports.table import Column

SHEET_ROWS = 1_048_576  # Excel's limit
_NUMBER_FORMATS = {
    "money": "#,##0.00",
    "price": "#,##0.00####",
    "mw": "#,##0.000",
    "factor": "0.0000######",
    "count": "#,##0",
    "percent": "0.00%",
}
_WIDTHS = {"prose": 80, "code": 66, "text": 22}


class Workbook:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book = book
        self._title = book.add_format({"bold": True, "font_size": 13})
        self._heading = book.add_format(
            {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8EDF2", "bottom": 1}
        )
        self._date = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        self._text = book.add_format({"num_format": "@"})
        self._prose = book.add_format({"text_wrap": True, "valign": "top"})
        self._plain = book.add_format({"align": "left"})
        self._total = book.add_format({"bold": True, "top": 1, "num_format": "#,##0.00"})
        self._numbers = {k: book.add_format({"num_format": f}) for k, f in _NUMBER_FORMATS.items()}

    def add_sheet(
        self,
        name: str,
        columns: Sequence[Column],
        rows: Iterable[Sequence[Any]],
        above: Sequence[str] = (),
        total: Sequence[Any] | None = None,
    ) -> None:
        """Rows that do not fit on one sheet go on to `name 2`, `name 3` and so on."""
        sheet, index, sheets = self._start(name[:31], columns, above), len(above), 1
        for row in chain(rows, [total] if total else []):
            index += 1
            if index == SHEET_ROWS:
                sheets += 1
                sheet, index = self._start(f"{name[:26]} {sheets}", columns, above), len(above) + 1
            for position, (column, value) in enumerate(zip(columns, row, strict=True)):
                if row is total:
                    sheet.write(index, position, value, self._total)
                elif value is not None:
                    self._write(sheet, index, position, column, value)

    def _start(self, name: str, columns: Sequence[Column], above: Sequence[str]) -> Any:
        sheet = self._book.add_worksheet(name)
        for index, line in enumerate(above):
            _write_text(sheet, index, 0, line, self._plain if index else self._title)
        for position, column in enumerate(columns):
            is_last = position == len(columns) - 1  # only there has prose the room
            width = 44 if column.kind == "prose" and not is_last else _WIDTHS.get(column.kind, 17)
            sheet.set_column(position, position, width)
            _write_text(sheet, len(above), position, column.heading, self._heading)
        sheet.freeze_panes(len(above) + 1, 0)
        return sheet

    def _write(self, sheet: Any, row: int, position: int, column: Column, value: Any) -> None:
        if isinstance(value, str):
            style = self._prose if column.kind == "prose" else self._text
            _write_text(sheet, row, position, value, style)
        elif isinstance(value, date):
            sheet.write_datetime(row, position, value, self._date)
        elif isinstance(value, bool):
            sheet.write_boolean(row, position, value)
        else:
            sheet.write_number(row, position, value, self._numbers.get(column.kind, self._plain))


def _write_text(sheet: Any, row: int, position: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text XML and write it unescaped.
        sheet.write_rich_string(row, position, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, position, text, style)


@contextmanager
def new_workbook(path: Path) -> Iterator[Workbook]:
    with replacing(path) as scratch, TemporaryDirectory() as sheets:
        options = {"constant_memory": True, "use_zip64": True, "tmpdir": sheets}
        try:
            with xlsxwriter.Workbook(scratch, options) as book:
                yield Workbook(book)
        except FileCreateError as error:
            raise error.args[0] from error
