"""One table, from which a page, a worksheet and a CSV file are all written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from twosettle.reports.formats import number
from twosettle.settlement.lines import line_items

Kind = Literal["text", "prose", "code", "money", "price", "mw", "factor", "count", "percent"]
PLACES: dict[str, int] = {"money": 2, "price": 2, "mw": 1, "factor": 4, "count": 0, "percent": 2}


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    kind: Kind = "text"
    summed: bool = False

    @property
    def is_number(self) -> bool:
        return self.kind in PLACES

    def show(self, value: Any) -> str:
        if value is None:
            return ""
        if self.kind == "percent":
            return f"{number(value * 100)}%"
        return number(value, PLACES[self.kind]) if self.is_number else str(value)


def money(name: str, heading: str) -> Column:
    return Column(name, f"{heading} ($)", "money", summed=True)


@dataclass(frozen=True)
class Table:
    title: str  # in an audit it also names a worksheet and a file
    columns: Sequence[Column]
    frame: pl.DataFrame
    note: str = ""
    when_empty: str = ""  # said in the table's place; without it an empty table is left out
    page_rows: int = 30  # a page shows this many, and points to a file for the rest
    folded: bool = False  # closed on a screen until it is clicked

    @property
    def values(self) -> pl.DataFrame:
        return self.frame.select(column.name for column in self.columns)

    @property
    def is_cut(self) -> bool:
        return self.frame.height > self.page_rows

    @property
    def file_name(self) -> str:
        words = "".join(c if c.isalnum() else " " for c in self.title.lower()).split()
        return "-".join(words) + ".csv"

    def totals(self) -> list[Any] | None:
        """The sum of every row, shown or not, under each summed column."""
        if self.frame.height < 2 or not any(column.summed for column in self.columns):
            return None
        return [self.frame[c.name].sum() if c.summed else None for c in self.columns]


LINE_ITEM = (Column("line_item", "Line"), Column("description", "Description", "prose"))


def described(frame: pl.DataFrame) -> pl.DataFrame:
    """With the name of each row's line item."""
    name = pl.col("line_item").replace_strict(line_items, default="", return_dtype=pl.String)
    return frame.with_columns(description=name)
