"""Types a sheet's cells by their contract, and logs those that cannot be read."""

import re
import unicodedata

import polars as pl

from twosettle.contracts import Column
from twosettle.errors import Finding
from twosettle.inputs.faults import Fault, FaultLog, Faults, bad_cell, by_distinct
from twosettle.inputs.layouts import Layout
from twosettle.inputs.names import listed, squash, suggest
from twosettle.inputs.numbers import NUMERIC_TYPES, NumberReader
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.times import TimeReader
from twosettle.settings import Settings

_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "on", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "off", "0", "0.0"), False
)
_DAMAGED = re.compile(r"\d(\.\d+)?E\+\d\d|#(ERROR|N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|#+)")
_PLAIN_NAME = r"^[A-Za-z0-9_-]+( [A-Za-z0-9_-]+)*$"
_BLANK = Fault("blank_cell", "The cell is blank.", "Fill it in, or remove the row.")
_EXTRA = Fault(
    "unreadable_cell",
    "The row has more cells than the header; {} is left over.",
    "Put quotes round any value that holds the separator, such as a number with a comma.",
)


class CellReader:
    """Reads the batches of one table in one sheet."""

    def __init__(self, sheet: Sheet, layout: Layout, settings: Settings, log: FaultLog) -> None:
        self._label, self._layout, self._log = sheet.label, layout, log
        self._header = sheet.head[layout.header_at][1]
        self._numbers = NumberReader(sheet.delimiter, settings.decimal_mark)
        self._times = TimeReader(settings, from_pjm=layout.from_pjm)

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The typed rows with their `_day`, less those that lack a required value."""
        cells = self._with_start_text(cells)
        columns = [c for c in self._layout.columns.values() if c.name in cells.columns]
        placed, read = self._read_times(cells, columns)
        read |= self._numbers.read((c, cells[c.name]) for c in columns if c.type in NUMERIC_TYPES)
        read |= {c.name: self._words(c, cells[c.name]) for c in columns if c.name not in read}
        where = cells.with_columns(day=placed["_day"], start_utc=placed["start_utc"])
        dropped = pl.repeat(False, cells.height, eager=True)
        for column in columns:
            dropped |= self._report(column, *read[column.name], where)
        if "_extra" in cells.columns and cells["_extra"].null_count() < cells.height:
            extra = (cells["_extra"].str.strip_chars() != "").fill_null(False)
            self._record(_EXTRA, "_extra", where.filter(extra))
            dropped |= extra
        typed = placed.with_columns(
            cells["source_row"], *(read[c.name][0].alias(c.frame_name) for c in columns)
        )
        return self._completed(typed.filter(~dropped) if dropped.any() else typed).rechunk()

    def _with_start_text(self, cells: pl.DataFrame) -> pl.DataFrame:
        day = pl.col("_date").str.strip_chars().str.strip_suffix(" 00:00:00")
        if "_time" in cells.columns:
            clock = pl.col("_time").str.strip_chars().str.strip_prefix("1899-12-31 ")
            both = pl.concat_str(day.fill_null(""), clock.fill_null("?"), separator=" ")
            return cells.with_columns(start=both.replace(" ?", None))
        if "_hour" not in cells.columns:
            return cells
        if "_date" not in cells.columns:
            return cells.with_columns(start="_hour")
        hour = pl.col("_hour").str.strip_chars().fill_null("")
        both = pl.concat_str(day.fill_null(""), hour, separator=" | ")
        return cells.with_columns(
            start=pl.when(hour != "")
            .then(both)
            .when(day != "")
            .then(None if "day" in self._layout.columns else both)
        )

    def _read_times(
        self, cells: pl.DataFrame, columns: list[Column]
    ) -> tuple[pl.DataFrame, dict[str, tuple[pl.Series, Faults]]]:
        times, layout = self._times, self._layout
        dated = [column for column in columns if column.type in ("time", "day")]
        times.stamps.learn(t for column in dated for t in cells[column.name].drop_nulls().unique())
        if times.stamps.warning:
            self._log.note(Finding("ambiguous_date", *times.stamps.warning, "warn", self._label))
        placed = pl.DataFrame(schema={"start_utc": pl.Datetime("us"), "_day": pl.Date})
        placed, read = placed.clear(cells.height), {}
        for column in dated:
            text, zone = cells[column.name], layout.zone if column.name == "start" else None
            if column.type == "day":
                read[column.name] = times.days(text)
            elif column.name == "start" and "_hour" in cells.columns:
                placed, faults = times.hours(text, layout.hours_end)
                read["start"] = placed["start_utc"], faults
            elif column.name == "start" and layout.contract.window != "all":
                placed, faults = times.starts(text, zone)
                read["start"] = placed["start_utc"], faults
            else:
                read[column.name] = times.moments(text, zone)
        return placed, read

    def _words(self, column: Column, text: pl.Series) -> tuple[pl.Series, Faults]:
        if column.type == "boolean":
            return by_distinct(text, _boolean, column.dtype)
        if column.type == "keyword":
            return by_distinct(text, lambda cell: _keyword(cell, column.values), column.dtype)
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
        for column in self._layout.columns.values():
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


def _keyword(cell: str, values: list[str]) -> str:
    for value in values:
        if squash(value) == squash(cell):
            return value
    raise bad_cell(
        "{} is not a keyword here.", f"{suggest(cell, values)}Use one of {listed(values)}."
    )


def _boolean(cell: str) -> bool:
    if cell.lower() not in _BOOLEANS:
        raise bad_cell("{} is neither true nor false.", "Write true or false.")
    return _BOOLEANS[cell.lower()]
