"""Turns a sheet's rows into one row for each row of the table, still as text."""

from collections.abc import Iterator

import polars as pl

from twosettle.inputs.layouts import Layout
from twosettle.inputs.names import squash

_PRICE_TYPES = {"lmp": "totallmp", "congestion": "conglmp", "loss": "losslmp"}
_FILLER = r"(?i)^\s*(#.*|```.*|\W*end of (report|file|data)\W*|[-=\s]*)$"
_TOTAL = r"(?i)^\s*(grand |sub-?)?(totals?|sum):?\s*$"


def without_filler(batch: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows less blank ones, `End of Report`, comments and the headers of joined files; and
    apart from them, the rows of totals."""
    header = layout.header.written
    first = next(position for position, heading in enumerate(header) if heading)
    lead = pl.col(str(first)).fill_null("")
    is_heading = lead.str.strip_chars() == header[first]
    suspect = lead.str.contains(_FILLER) | lead.str.contains(_TOTAL) | is_heading
    if not batch.select(pl.col(str(first)).unique()).select(suspect.any()).item():
        return batch, batch.clear()
    cells = [pl.col(name).fill_null("") for name in batch.columns if name != "source_row"]
    same = [cell.str.strip_chars() == name for cell, name in zip(cells, header, strict=False)]
    filler = pl.all_horizontal(cell.str.contains(_FILLER) for cell in cells)
    # `#N/A` in every cell is lost data, not a comment.
    filler &= pl.sum_horizontal(cell.str.contains("#", literal=True) for cell in cells) < 2
    is_total = _is_total(cells, layout)
    dropped = batch.filter(suspect).filter(filler | is_total | pl.all_horizontal(same))
    kept = batch.filter(~pl.col("source_row").is_in(dropped["source_row"].implode()))
    return kept, dropped.filter(is_total)


def _is_total(cells: list[pl.Expr], layout: Layout) -> pl.Expr:
    """A row marked `Total` that cannot be data. A spreadsheet adds up numeric names too."""
    types = {name: column.type for name, column in layout.columns.items() if not column.optional}
    types |= dict.fromkeys(layout.times.positions if "start" in types else (), "time")

    def empty(*kinds: str) -> list[pl.Expr]:
        own = [cells[at] for name, at in layout.positions.items() if types.get(name) in kinds]
        return [(cell.str.strip_chars() == "") | cell.str.contains(_TOTAL) for cell in own]

    # Where a row has one name, `Total` may be that name.
    names = [cells[at] for name, at in layout.positions.items() if types.get(name) == "text"]
    has_no_names = pl.all_horizontal(bool(names), *empty("text")) & pl.any_horizontal(
        False, *(name.str.strip_chars() == "" for name in names)
    )
    marked = pl.any_horizontal(cell.str.contains(_TOTAL) for cell in cells)
    return marked & pl.any_horizontal(has_no_names, *empty("time", "day", "keyword"))


class Reshaper:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._header = layout, layout.header.written
        self._waiting: pl.DataFrame | None = None

    def rows(self, batch: pl.DataFrame) -> Iterator[pl.DataFrame]:
        layout = self._layout
        for position, wanted in layout.only.items():
            cells = batch[str(position)].drop_nulls().unique()
            batch = batch.filter(
                pl.col(cells.name).is_in([c for c in cells if squash(c) in wanted])
            )
        named = {name: pl.col(str(position)) for name, position in layout.positions.items()}
        named |= {name: pl.lit(text) for name, text in layout.constants.items()}
        if "extra" in batch.columns:
            named["_extra"] = pl.col("extra")
        frame = batch.select("source_row", *map(str, layout.hour_columns), **named)
        if "_market" in named:
            day_ahead = pl.col("_market").str.contains("(?i)day.?ahead").fill_null(False)
            frame = frame.filter(day_ahead == (layout.contract.name == "prices_da"))
        if "_other_market" in named:  # a pnode may be priced in one market alone
            frame = frame.filter(pl.col("lmp").is_not_null() | pl.col("_other_market").is_null())
        if "_price_type" in named:
            yield self._prices(self._whole_groups(frame))
        elif layout.hour_columns:
            yield self._hours(frame).rename({"_value": layout.hourly_value or "_value"})
        else:
            yield frame

    def rest(self) -> Iterator[pl.DataFrame]:
        if self._waiting is not None:
            yield self._prices(self._waiting)

    def _hours(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A row for each filled cell of the hour columns, in reading order."""
        hours = self._layout.hour_columns
        kept = pl.exclude(*map(str, hours))
        parts = [
            frame.select(
                kept,
                _value=pl.col(str(position)),
                **{"_time" if self._layout.times.by_clock else "_hour": pl.lit(hour)},
                _heading=pl.lit(self._header[position]),
            )
            for position, hour in hours.items()
        ]
        filled = pl.concat(parts).filter(pl.col("_value").str.strip_chars() != "")
        return filled.sort("source_row", maintain_order=True)

    def _whole_groups(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A node's day takes three rows, which a batch's end may part."""
        frame = frame if self._waiting is None else pl.concat([self._waiting, frame])
        whole = pl.col("_price_type").n_unique().over(self._group(frame)) >= len(_PRICE_TYPES)
        self._waiting = frame.filter(~whole)
        return frame.filter(whole)

    def _prices(self, frame: pl.DataFrame) -> pl.DataFrame:
        kinds = {kind: squash(kind) for kind in frame["_price_type"].drop_nulls().unique()}
        kind, group = pl.col("_price_type").replace(kinds), [*self._group(frame), "_hour"]
        cells = self._hours(frame).with_columns(_nth=pl.int_range(pl.len()).over(*group, kind))
        return cells.group_by(*group, "_nth", maintain_order=True).agg(
            pl.col("source_row", "_heading").first(),
            pl.col("^_extra$").max(),
            **{n: pl.col("_value").filter(kind == k).first() for n, k in _PRICE_TYPES.items()},
        )

    @staticmethod
    def _group(frame: pl.DataFrame) -> list[str]:
        return [name for name in ("_date", "pnode", "_version") if name in frame.columns]
