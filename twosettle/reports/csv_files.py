"""CSV in which a name stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import IO, Any

import polars as pl
import polars.selectors as cs

# A spreadsheet runs a cell that starts like this, so it gets an apostrophe. Matching apostrophes
# that are already there lets a reader undo it by dropping exactly one.
_FORMULA = r"^('*[=+\-@\t\r])"
_starts_formula = re.compile(_FORMULA).match
# Without it, Excel reads UTF-8 in the local code page.
BYTE_ORDER_MARK = "\ufeff"


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def marked_for_excel(text: str) -> str:
    """Plain ASCII needs no mark, and some programs trip over one."""
    return text if text.isascii() else BYTE_ORDER_MARK + text


def append_frame(file: IO[bytes], frame: pl.DataFrame) -> None:
    """Write a frame's rows as `csv_text` would, at the speed that millions of rows need."""
    guarded = frame.with_columns(cs.string().str.replace(_FORMULA, "'${1}"))
    guarded.write_csv(file, include_header=False, line_terminator="\r\n", float_scientific=False)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and _starts_formula(value):
        return f"'{value}"
    return f"{value:f}" if isinstance(value, Decimal) else value
