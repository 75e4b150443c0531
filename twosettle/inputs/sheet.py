"""What every file format is reduced to: rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from twosettle.errors import Finding


@dataclass(frozen=True)
class Sheet:
    """A CSV file, a workbook's sheet, an archive's member, a Parquet or a JSON file."""

    label: str  # as findings and `source_file` name it
    head: list[tuple[int, list[str]]]  # the first rows, each with its number
    # The rows below `head[index]`, in batches that can be drawn once. Their columns are "0", "1",
    # and so on, `source_row`, and in delimited text `extra`: what lies past the last heading.
    below: Callable[[int], Iterator[pl.DataFrame]]
    delimiter: str | None = None  # None where numbers are stored as numbers
    tab: str | None = None  # its name in a workbook
    hidden: bool = False
    findings: tuple[Finding, ...] = ()
