"""A table that sorts, filters, pages and downloads, all by its page's address."""

import io
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from twosettle.explain.model import number
from twosettle.reports.csv_files import append_frame, csv_text, marked_for_excel
from twosettle.reports.formats import MINUS
from twosettle.reports.table import Column, Kind, Table
from twosettle.reports.workbooks import new_workbook
from twosettle_app.web.visit import NotFoundError, Visit

Row = dict[str, Any]
MARKED = "is_marked"  # a frame's column that picks rows out


@dataclass(frozen=True)
class Exact(Column):
    """A number with all the decimals that it has."""

    kind: Kind = "price"

    def show(self, values: list[Any]) -> list[str]:
        return ["" if value is None else number(value, 12).replace("-", MINUS) for value in values]


def filled(columns: Sequence[Column], frame: pl.DataFrame) -> list[Column]:
    """The columns that are not blank throughout."""

    def has_values(values: pl.Series) -> bool:
        return bool((values != "").any() if values.dtype == pl.String else values.count())

    return [column for column in columns if frame.is_empty() or has_values(frame[column.name])]


@dataclass(frozen=True)
class GridPage:
    rows: list[tuple[bool, list[tuple[str, str | None]]]]  # marked, then each text and address
    totals: list[str]
    matching: int
    first: int
    number: int
    last_number: int


@dataclass(frozen=True)
class Grid(Table):
    links: Mapping[str, Callable[[Row], str | None]] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """Names the table in addresses, and its downloads."""
        return "-".join(re.findall("[a-z0-9]+", self.title.lower()))

    def chosen(self, visit: Visit) -> pl.DataFrame:
        """The rows that hold every word of the filter, in the order asked for."""
        frame, names = self.frame, [column.name for column in self.columns]
        if words := visit.query.get(f"{self.key}.find", "").replace(MINUS, "-").lower().split():
            cells = [pl.col(name).cast(pl.String) for name in names]
            text = pl.concat_str(cells, separator=" ", ignore_nulls=True).str.to_lowercase()
            # A number is shown with commas, and held without.
            bare = [re.sub(r"(?<=\d),(?=\d{3})", "", word) for word in words[:20]]
            frame = frame.filter(
                text.str.contains_any(list(pair)) for pair in zip(words, bare, strict=False)
            )
        if order := visit.query.get(f"{self.key}.sort"):
            if (name := order.removeprefix("-")) not in names:
                raise NotFoundError(f"{self.title} has no column {name}.")
            by = f"{name}_utc" if f"{name}_utc" in frame.columns else name
            frame = frame.sort(by, descending=order != name, nulls_last=True, maintain_order=True)
        return frame

    def page(self, visit: Visit) -> GridPage:
        """The page asked for, else the one with the first marked row."""
        whole = replace(self, frame=self.chosen(visit))
        frame, size = whole.frame, self.page_rows
        marks: list[int] = frame[MARKED].arg_true().to_list() if MARKED in frame.columns else []
        last = max(1, math.ceil(frame.height / size))
        asked = visit.integer(f"{self.key}.page") or (marks[0] // size + 1 if len(marks) else 1)
        first = (min(asked, last) - 1) * size
        shown = frame.slice(first, size)
        texts = zip(*(c.show(shown[c.name].to_list()) for c in self.columns), strict=True)
        rows = [
            (bool(row.get(MARKED)), list(zip(cells, self._addresses(row), strict=True)))
            for row, cells in zip(shown.iter_rows(named=True), texts, strict=True)
        ]
        totals = zip(self.columns[1:], whole.totals()[1:], strict=True) if whole.has_total else ()
        sums = [column.show([total])[0] for column, total in totals]
        return GridPage(rows, sums, frame.height, first, min(asked, last), last)

    def _addresses(self, row: Row) -> list[str | None]:
        return [
            self.links[c.name](row) if c.name in self.links and row[c.name] is not None else None
            for c in self.columns
        ]

    def as_csv(self, visit: Visit) -> bytes:
        rows = io.BytesIO()
        append_frame(rows, replace(self, frame=self.chosen(visit)).values)
        heading = csv_text([[column.heading for column in self.columns]])
        return marked_for_excel(heading + rows.getvalue().decode()).encode()

    def as_xlsx(self, visit: Visit) -> bytes:
        rows = replace(self, frame=self.chosen(visit)).values.iter_rows()
        with TemporaryDirectory() as folder:
            with new_workbook(path := Path(folder, "table.xlsx")) as book:
                book.add_sheet(self.key, self.columns, rows)
            return path.read_bytes()
