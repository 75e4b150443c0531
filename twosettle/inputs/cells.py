"""Types a sheet's cells by their contract, and logs those that cannot be read."""

import re
import unicodedata

import polars as pl

from twosettle.contracts import Column
from twosettle.inputs.faults import Fault, FaultLog, Faults, bad_cell, by_distinct
from twosettle.inputs.headings import MEASURES
from twosettle.inputs.layouts import Layout, measured_column
from twosettle.inputs.names import listed, squash, suggest
from twosettle.inputs.numbers import NUMERIC_TYPES, NumberReader
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.sheet_times import SheetTimes
from twosettle.settings import Settings

_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "on", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "off", "0", "0.0"), False
)
_DAMAGED = re.compile(r"\d(\.\d+)?E\+\d\d|#(ERROR|N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|#+)")
_PLAIN_NAME = r"^[A-Za-z0-9_-]+( [A-Za-z0-9_-]+)*$"
_BLANK = Fault("blank_cell", "The cell is blank.", "Fill it in, unless the row is a stray one.")
_EXTRA = Fault(
    "unreadable_cell",
    "The row has more cells than the header; {} is left over.",
    "Put quotes round any value that holds the separator, such as a number with a comma.",
)


class CellReader:
    """Reads the batches of one table in one sheet."""

    def __init__(self, sheet: Sheet, layout: Layout, settings: Settings, log: FaultLog) -> None:
        self._label, self._layout, self._log = sheet.label, layout, log
        self._header = layout.header.written
        self.numbers = NumberReader(sheet.delimiter, settings.decimal_mark)
        self.times = SheetTimes(layout, settings)

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The typed rows with their `_day`, less those that lack a required value."""
        cells = self.times.with_start_text(cells)
        columns = [c for c in self._layout.columns.values() if c.name in cells.columns]
        placed, read = self.times.read(cells, columns)
        read |= self.numbers.read((c, cells[c.name]) for c in columns if c.type in NUMERIC_TYPES)
        read |= {c.name: self._words(c, cells[c.name]) for c in columns if c.name not in read}
        where = cells.with_columns(day=placed["_day"], start_utc=placed["start_utc"])
        dropped = pl.repeat(False, cells.height, eager=True)
        for column in columns:
            dropped |= self._report(column, *read[column.name], where)
        if "_extra" in cells.columns and cells["_extra"].null_count() < cells.height:
            extra = (cells["_extra"].str.strip_chars() != "").fill_null(False)
            self._record(_EXTRA, "_extra", where.filter(extra))
            dropped |= extra
        if "_measure" in cells.columns:
            dropped |= self._other_units(cells["_measure"], where)
        typed = placed.with_columns(
            cells["source_row"], *(read[c.name][0].alias(c.frame_name) for c in columns)
        )
        typed = self._with_measure(typed, cells)
        return self._completed(typed.filter(~dropped) if dropped.any() else typed).rechunk()

    def _other_units(self, stated: pl.Series, where: pl.DataFrame) -> pl.Series:
        """Rows that name another unit than their column's heading does."""
        measure = self._layout.measure or "mw"
        wrong = (by_distinct(stated, squash, pl.String())[0] != measure).fill_null(False)
        message = f"The row's unit is {{}}, but its value is in a column of {MEASURES[measure]}."
        remedy = (
            "Name the value's column for the unit that it is really in: `mwh`, `kwh`, `mw` or "
            "`kw`. Rows in another unit need a file of their own."
        )
        if wrong.any():
            fault = Fault("unit_contradicted", message, remedy, once=True)
            self._record(fault, "_measure", where.filter(wrong))
        return wrong

    def _with_measure(self, typed: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
        """Mark values in another unit. Converting them takes the length of their interval."""
        layout, name = self._layout, measured_column(self._layout.contract)
        if name is None or layout.measure in (None, name):
            return typed
        at = layout.positions.get(name)
        heading = cells["_heading"] if at is None else pl.lit(self._header[at])
        return typed.with_columns(measure=pl.lit(layout.measure), source_column=heading)

    def _words(self, column: Column, text: pl.Series) -> tuple[pl.Series, Faults]:
        if column.type == "boolean":
            return by_distinct(text, _boolean, column.dtype)
        if column.type == "keyword":
            return by_distinct(text, lambda cell: keyword(cell, column), column.dtype)
        text = text.replace(column.synonyms) if column.synonyms else text
        if text.unique().str.contains(_PLAIN_NAME).all():
            return text, []
        if self._layout.from_pjm and column.name == "pnode":
            return by_distinct(
                text, lambda cell: _name(cell.removesuffix(".0") or cell), column.dtype
            )
        return by_distinct(text, _name, column.dtype)

    def _report(
        self, column: Column, values: pl.Series, faults: Faults, where: pl.DataFrame
    ) -> pl.Series:
        """Log a column's faults, and return the rows that cannot do without it."""
        refused = pl.repeat(False, len(values), eager=True)
        for fault, mask in faults:
            if mask.any():
                self._record(fault, column.name, where.filter(mask))
                refused = refused | mask if fault.severity == "refuse" else refused
        if column.optional:
            # Without its time, a row would hold for every hour.
            return refused if column.name == "start" else refused & False
        if values.has_nulls():
            self._record(_BLANK, column.name, where.filter(values.is_null() & ~refused))
        return values.is_null()

    def _record(self, fault: Fault, name: str, rows: pl.DataFrame) -> None:
        layout = self._layout
        if fault.check == "no_such_hour" and layout.hourly_value:
            # A sheet with a column for every hour fills the one that a day lacks with zero.
            rows = rows.filter(~pl.col(layout.hourly_value).str.contains(r"^\s*0([.,]0*)?\s*$"))
        at = layout.positions.get(name)
        if at is None and name == "start" and fault.check != "no_such_hour":
            at = layout.positions.get("_date") if fault.check == "ambiguous_date" else None
        if at is None and name == "start" and not layout.hour_columns:
            at = layout.positions.get("_hour", layout.positions.get("_time"))
        heading = pl.lit(None if at is None else self._header[at], pl.String)
        if at is None and "_heading" in rows.columns and name != "_extra":
            heading = pl.col("_heading")
        cells = rows.select("day", "source_row", "start_utc", column=heading, text=name)
        self._log.add(fault, self._label, cells)

    def _completed(self, typed: pl.DataFrame) -> pl.DataFrame:
        """Add the absent columns and the defaults."""
        columns = []
        for column in {**self._layout.contract.columns, **self._layout.columns}.values():
            name, default = column.frame_name, pl.lit(column.default).cast(column.dtype)
            if name not in typed.columns:
                columns.append(default.alias(name))
            elif column.default is not None:
                columns.append(pl.col(name).fill_null(default))
        typed = typed.with_columns(*columns, source_file=pl.lit(self._label))
        if self._layout.from_pjm and "lmp" in typed.columns:
            energy = pl.col("lmp") - pl.col("congestion") - pl.col("loss")
            typed = typed.with_columns(
                pl.col("energy").fill_null(energy.cast(typed["lmp"].dtype, strict=False))
            )
        if self._layout.hourly_value:
            typed = typed.with_columns(_filler=pl.col(self._layout.hourly_value) == 0)
        return typed.with_columns(_from_pjm=True) if self._layout.from_pjm else typed


def _name(cell: str) -> str | None:
    if _DAMAGED.fullmatch(cell):
        remedy = "Restore it, and keep the column as text."
        raise bad_cell("{} is what a spreadsheet leaves of a value that it has lost.", remedy)
    if cell.isascii() and cell[0] not in "='":
        return cell
    cell = re.sub(r"^'(?='*[=+@-])", "", cell)  # how our reports keep a name from being a formula
    # The same name must compare equal whichever program wrote it. `="007"` protects zeros.
    cell = re.sub(r'^="(.*)"$', r"\1", unicodedata.normalize("NFC", cell))
    return cell.replace("\u00a0", " ").replace("\u200b", "").strip() or None


def keyword(cell: str, column: Column) -> str:
    for spelling, value in (
        *zip(column.values, column.values, strict=True),
        *column.synonyms.items(),
    ):
        if squash(spelling) == squash(cell):
            return value
    # The message holds the word, so that each wrong word is one finding however often it comes.
    remedy = f"{suggest(cell, column.values)}Use one of {listed(column.values)}."
    raise bad_cell(f"{cell[:60]!r} is not a keyword here.", remedy, once=True)


def _boolean(cell: str) -> bool:
    if cell.lower() not in _BOOLEANS:
        raise bad_cell("{} is neither true nor false.", "Write true or false.")
    return _BOOLEANS[cell.lower()]
