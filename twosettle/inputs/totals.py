"""Checks a sheet's rows of totals against the rows that they sum."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from twosettle.errors import Finding
from twosettle.inputs.layouts import Layout
from twosettle.inputs.numbers import NumberReader

_ROUNDED_ROWS = Decimal("0.0001")  # by this share, rows that were rounded can miss their total


class Totals:
    """A total may be of the whole sheet, or of the rows since the last total or up to the next."""

    def __init__(self, layout: Layout, numbers: NumberReader) -> None:
        self._layout, self._numbers = layout, numbers
        summed = (c for c in layout.columns.values() if c.type in ("quantity", "money"))
        self._column = next((c for c in summed if not c.optional), None)
        if layout.from_pjm or not self._column or self._column.name not in layout.positions:
            self._column = None
        self._sum = Decimal(0)
        self._stated: list[tuple[int, Decimal | None, Decimal]] = []  # row, total, sum above

    def add(self, rows: pl.DataFrame, totals: pl.DataFrame, is_whole: bool) -> None:
        """One batch. Where a row could not be read, that is the finding."""
        if not is_whole:
            self._column = None
        if (column := self._column) is None:
            return
        values = rows[column.name].cast(pl.Decimal(38, 8)) if rows.height else pl.Series([0])
        if totals.height:
            text = totals[str(self._layout.positions[column.name])]
            stated = self._numbers.read([(column, text)])[column.name][0]
            running = [0, *values.cum_sum()]
            for row, total in zip(totals["source_row"], stated, strict=True):
                above = running[rows["source_row"].search_sorted(row)] if rows.height else 0
                self._stated.append((row, total, self._sum + above))
        self._sum += Decimal(values.sum())

    def findings(self) -> Iterator[Finding]:
        if self._column is None:
            return
        header = self._layout.header
        marks = [Decimal(0), *(above for _, _, above in self._stated), self._sum]
        for index, (row, total, above) in enumerate(self._stated, 1):
            if total is None:
                continue
            sums = [above - mark for mark in marks[:index]] + [self._sum]
            sums += [marks[index + 1] - above] if marks[1] == 0 else []
            miss = min(abs(total - each) for each in sums)
            places = max(-int(total.normalize().as_tuple().exponent), 0)
            is_money = self._column.type == "money"
            if miss <= (0 if is_money else Decimal(5).scaleb(-places - 1)):
                continue
            # Under a column of power, a total may be a peak or an energy.
            is_near = miss <= abs(total) * _ROUNDED_ROWS or self._layout.measure in ("mw", "kw")
            own = above - marks[index - 1] or self._sum
            yield Finding(
                "total_differs",
                f"The total is {total.normalize():,f}, but the rows come to {own.normalize():,f}.",
                "Rows may have been lost or changed. Export the file again.",
                "warn" if is_near and not is_money else "refuse",
                header.label,
                row,
                header.written[self._layout.positions[self._column.name]],
            )
