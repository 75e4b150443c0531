"""Reads CSV and its relatives, a block at a time."""

import csv
import io
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice

import polars as pl

from twosettle.inputs import limits
from twosettle.inputs.decoding import text_blocks
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.sheet import Sheet

_DELIMITERS = ",;\t|"


def delimited_sheet(label: str, read: Callable[[int], bytes]) -> Sheet:
    blocks = text_blocks(read)
    first = next(blocks, b"")
    text = first.decode()
    delimiter = _delimiter(text)
    records = list(islice(_records(text, delimiter, 1), limits.HEADER_ROWS))

    def batches(index: int) -> Iterator[pl.DataFrame]:
        _, line, header = records[index]
        width = max(position for position, name in enumerate(header) if name.strip()) + 1
        for block in chain(first.split(b"\n", line - 1)[line - 1 :], blocks):
            lines = block.count(b"\n")
            if lines:
                yield _batch(block, lines, delimiter, width, line)
            line += lines

    head = [(line, [cell.strip() for cell in cells]) for line, _, cells in records]
    return Sheet(label, head, lambda index: _read_ahead(batches(index)), delimiter)


def _read_ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Split the next block into cells while the caller types this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield batch


def _delimiter(text: str) -> str:
    """The mark that cuts most lines into several cells, and among equals cuts out most words."""
    lines = text.split("\n", limits.HEADER_ROWS)[: limits.HEADER_ROWS]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [line.split(delimiter) for line in lines if delimiter in line]
        # A title may hold any punctuation, so a header counts only if a row as wide follows it.
        words = [
            sum(cell.strip('" ')[:1].isalpha() for cell in row)
            for position, row in enumerate(rows)
            if len(rows) == 1 or any(len(other) >= len(row) for other in rows[position + 1 :][:3])
        ]
        return len(rows) + max(words, default=0), max(map(len, rows), default=0)

    return max(_DELIMITERS, key=score)


def _batch(block: bytes, lines: int, delimiter: str, width: int, first_line: int) -> pl.DataFrame:
    schema = dict.fromkeys([*map(str, range(width)), "extra"], pl.String)
    # Polars is exact where each line is a row and each quote opens a cell.
    if b'"' not in block or f'{delimiter} "'.encode() not in block:
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                block,
                has_header=False,
                separator=delimiter,
                schema=schema,
                missing_columns="insert",
            )
            if frame.height == lines:
                return frame.rechunk().with_columns(source_row=pl.int_range(pl.len()) + first_line)
    rows = [
        (*cells[:width], *[None] * (width - len(cells)), "".join(cells[width:]) or None, line)
        for line, _, cells in _records(block.decode(), delimiter, first_line)
    ]
    return pl.DataFrame(rows, schema={**schema, "source_row": pl.Int64}, orient="row")


def _records(text: str, delimiter: str, first_line: int) -> Iterator[tuple[int, int, list[str]]]:
    """Each record's first line, the line after its last, and its cells."""
    lines = io.StringIO(text, newline="\n").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 or (cells and cells[-1].endswith("\n")):
                # A quote that was never closed would swallow the rows below it.
                spanned = lines[done : reader.line_num]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            limits.hold(len(cells), limits.COLUMNS, "columns", "Remove those that are not needed.")
            yield first_line + done, first_line + reader.line_num, cells
            done = reader.line_num
    except csv.Error:
        raise UnreadableError(
            "A quote is never closed, or a cell holds a stray line break.",
            "Correct the row.",
            first_line + done,
        ) from None
