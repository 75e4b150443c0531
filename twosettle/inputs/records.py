"""Reads the formats that name their own fields: Parquet, and the JSON of PJM's API."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

import polars as pl

from twosettle.errors import Finding
from twosettle.inputs import limits
from twosettle.inputs.decoding import decode
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.sheet import Sheet


def parquet_sheet(label: str, stream: IO[bytes]) -> Sheet:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(stream, pre_buffer=False, buffer_size=limits.MIB)
    limits.hold(file.metadata.num_rows, limits.ROWS, "rows")

    def below(_: int) -> Iterator[pl.DataFrame]:
        row = 1
        for batch in file.iter_batches(limits.BLOCK_ROWS, use_threads=False):
            columns = {
                str(i): _as_text(pl.Series(column)) for i, column in enumerate(batch.columns)
            }
            yield pl.DataFrame(columns).with_columns(source_row=pl.int_range(pl.len()) + row)
            row += batch.num_rows

    return Sheet(label, [(0, file.schema_arrow.names)], below)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return pl.repeat(f"<{column.dtype}>", len(column), eager=True)
    if column.dtype.is_float():
        # pandas writes blanks as NaN, and turns a column of ids with a blank into floats.
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if column.dtype.is_temporal():
        distinct = column.unique()
        return column.to_physical().replace_strict(
            distinct.to_physical(), distinct.cast(pl.String), return_dtype=pl.String
        )
    return column.cast(pl.String)


def json_sheet(label: str, content: bytes) -> Sheet:
    try:
        document = json.loads(decode(content), parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        message = f"It is not valid JSON: {error.msg}."
        raise UnreadableError(message, "Download it again.", error.lineno) from None
    items = document.get("items") if isinstance(document, dict) else document
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        items = []  # some other program's file
    names = list(dict.fromkeys(name for item in items for name in item))
    limits.hold(len(names), limits.COLUMNS, "columns")

    def below(_: int) -> Iterator[pl.DataFrame]:
        cells = {str(i): [_text(item.get(name)) for item in items] for i, name in enumerate(names)}
        frame = pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))
        yield frame.with_columns(source_row=pl.int_range(1, pl.len() + 1))

    return Sheet(label, [(0, names)], below, findings=_partial_page(label, document, len(items)))


def _text(value: Any) -> str | None:
    return None if value is None else str(value)


def _partial_page(label: str, document: Any, count: int) -> tuple[Finding, ...]:
    total = str(document.get("totalRows")) if isinstance(document, dict) else ""
    is_fetched = re.search(r"/page-\d+-of-\d+\.json", label)  # then all pages came at once
    if is_fetched or not total.isdecimal() or int(total) <= count:
        return ()
    message = f"It is one page: {count:,} of {int(total):,} rows."
    remedy = "Make sure that the other pages are in the case too."
    return (Finding("partial_download", message, remedy, "warn", label),)
