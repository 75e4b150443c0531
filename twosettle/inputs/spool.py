"""Keeps the parsed rows of the days in hand in memory, and all other days on disk."""

import io
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import polars as pl

from twosettle.errors import TwosettleError
from twosettle.inputs import limits

_ROLL_OVER_BYTES = 1024 * limits.MIB
_one_at_a_time = threading.Lock()  # a spool has one position for all threads


class Spool:
    """A nameless temporary file, so that even a killed process leaves nothing behind."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.size_bytes = 0
        weakref.finalize(self, self.file.close)


@dataclass(frozen=True)
class _Spooled:
    spool: Spool  # it is deleted with the last rows that it holds
    offset: int
    length: int

    def load(self) -> pl.DataFrame:
        with _one_at_a_time:
            self.spool.file.seek(self.offset)
            packed = self.spool.file.read(self.length)
        return pl.read_ipc_stream(packed)


class Spooler:
    def __init__(self) -> None:
        self._spool: Spool | None = None

    def put(self, frame: pl.DataFrame) -> _Spooled:
        packed = io.BytesIO()
        frame.write_ipc_stream(packed, compression="lz4", compat_level=pl.CompatLevel.oldest())
        with _one_at_a_time:
            return self._append(packed.getbuffer())

    def _append(self, rest: memoryview) -> _Spooled:
        try:
            if self._spool is None or self._spool.size_bytes > _ROLL_OVER_BYTES:
                self._spool = Spool()
            spooled = _Spooled(self._spool, self._spool.size_bytes, len(rest))
            self._spool.file.seek(spooled.offset)
            while rest:
                rest = rest[self._spool.file.write(rest) :]
        except OSError as error:
            raise TwosettleError(
                f"The other days of an input file cannot be set aside: {error.strerror}. "
                "Free some space in the temporary folder, or name another in TMPDIR."
            ) from None
        self._spool.size_bytes += spooled.length
        return spooled


class RowsByDay:
    """One table's rows from one file. Rows without a time are under the day `None`."""

    def __init__(self, spooler: Spooler) -> None:
        self._spooler = spooler
        self._spooled: dict[date | None, list[_Spooled]] = defaultdict(list)
        self._held: dict[date | None, list[pl.DataFrame]] = defaultdict(list)

    @property
    def days(self) -> set[date]:
        return {day for day in (*self._spooled, *self._held) if day}

    @property
    def has_undated(self) -> bool:
        return None in self._held

    def add(self, rows: pl.DataFrame, in_hand: Collection[date]) -> None:
        days = rows["_day"]
        if rows.height and not days.has_nulls() and days.min() == days.max():
            self._held[days[0]].append(rows.drop("_day"))
        else:
            for (day,), part in rows.partition_by("_day", as_dict=True, include_key=False).items():
                self._held[day].append(part)
        self.hold_only(in_hand)

    def hold_only(self, in_hand: Collection[date]) -> None:
        for day in [day for day in self._held if day and day not in in_hand]:
            self._spooled[day] += [self._spooler.put(frame) for frame in self._held[day]]
            del self._held[day]

    def on(self, day: date | None) -> list[pl.DataFrame]:
        if len(held := self._held.get(day, [])) > 1:
            # Joined once and for all, or the day's tables would be a second copy of these rows.
            alike = groupby(held, lambda part: (part["source_file"].first(), part.schema))
            held[:] = [pl.concat(parts, rechunk=True) for _, parts in alike]
        return [part.load() for part in self._spooled.get(day, ())] + held
