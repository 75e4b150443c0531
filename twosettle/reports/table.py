"""One table, from which a page, a worksheet and a CSV file are all written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from twosettle.reports.formats import number, numbers
from twosettle.settlement.lines import LINES, line_items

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

    def show(self, values: list[Any]) -> list[str]:
        if self.kind == "percent":
            return ["" if value is None else f"{number(value * 100)}%" for value in values]
        if self.is_number:
            return numbers(values, PLACES[self.kind])
        return ["" if value is None else str(value) for value in values]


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

    @property
    def has_total(self) -> bool:
        return self.frame.height > 1 and any(column.summed for column in self.columns)

    def totals(self) -> list[Any]:
        """The last row: the sum of every row, shown or not, under each summed column."""
        sums = (self.frame.get_column(c.name).sum() if c.summed else None for c in self.columns[1:])
        return ["Total", *sums]

    def shown_columns(self) -> list[list[str]]:
        """The text of each column on a page, with its total last if the table has one."""
        shown = self.frame.head(self.page_rows) if self.is_cut else self.frame
        columns = [shown.get_column(column.name).to_list() for column in self.columns]
        if self.has_total:
            for values, total in zip(columns, self.totals(), strict=True):
                values.append(total)
        return [column.show(values) for column, values in zip(self.columns, columns, strict=True)]


LINE_ITEM = (Column("line_item", "Line"), Column("description", "Description", "prose"))


def described(frame: pl.DataFrame, names: Mapping[int, str] = {}) -> pl.DataFrame:
    """With our name for each row's line item, and PJM's. `names` are for lines that we lack."""
    pjm_names = {number: line.pjm_name for number, line in LINES.items()}
    return frame.with_columns(
        pl.col("line_item").replace_strict(known, default="", return_dtype=pl.String).alias(column)
        for column, known in (("description", {**names, **line_items}), ("pjm_name", pjm_names))
    )
