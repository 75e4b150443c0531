"""Remembers which days each file covers, so that a command parses only those of its day.

It holds nothing that the files do not, so it may be deleted, and a fault in it only costs time.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from twosettle.inputs.census import Census
from twosettle.inputs.parsing import ParsedFile

NAME = "file_days.sqlite"
_WAIT_S = 2
_SCHEMA = """
pragma synchronous = off;
create table if not exists files (
    reading text, label text, stamp text, days text, primary key (reading, label));
create table if not exists censuses (
    reading text, label text, stamp text, counts text, primary key (reading, label));
"""


@dataclass(frozen=True)
class Outline:
    stamp: str  # the file's size and times
    days: dict[str, list[str] | None]  # by table; None for one that is there, but was not parsed


def outline_of(file: ParsedFile, stamp: str) -> Outline | None:
    """None for a file that every day must read: one with a fault, or with undated rows."""
    tables = file.tables.values()
    if file.failure or not (tables or file.skipped) or any(t.concerns_every_day for t in tables):
        return None
    days = {name: sorted(map(date.isoformat, table.days)) for name, table in file.tables.items()}
    return Outline(stamp, dict.fromkeys(file.skipped) | days)


class Memory:
    """`reading` names the case, and whatever else decides what is read from a file."""

    def __init__(self, folder: Path, reading: str) -> None:
        self.folder, self._reading = folder, reading
        self.outlines: dict[str, Outline] = {}
        self._censuses: dict[tuple[str, str], dict[str, Census]] = {}
        with self._database() as db:
            query = "select label, stamp, days from files where reading = ?"
            rows = db.execute(query, [reading]).fetchall()
            self.outlines = {label: Outline(stamp, json.loads(days)) for label, stamp, days in rows}

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        path = self.folder / NAME
        try:
            with closing(_connect(path)) as db, db:
                yield db
        except sqlite3.OperationalError:
            pass  # busy, read-only or full
        except (sqlite3.DatabaseError, ValueError):
            with suppress(OSError):
                path.unlink()

    def censuses(self, labels: list[str]) -> dict[str, dict[str, Census]]:
        """Each file's census of each table. One that is left out must be parsed."""
        keys = [(label, self.outlines[label].stamp) for label in labels]
        if unknown := [key for key in keys if key not in self._censuses]:
            query = "select counts from censuses where reading = ? and label = ? and stamp = ?"
            with self._database() as db:
                for key in unknown:
                    for (counts,) in db.execute(query, [self._reading, *key]):
                        self._censuses[key] = _unpacked(counts)
        return {key[0]: self._censuses[key] for key in keys if key in self._censuses}

    def update(self, news: Mapping[str, tuple[Outline, ParsedFile]], present: set[str]) -> None:
        """Add what was learnt, and forget the files that are gone."""
        gone = [(self._reading, label) for label in self.outlines.keys() - present]
        if not news and not gone:
            return
        self.outlines = {label: o for label, o in self.outlines.items() if label in present}
        self.outlines |= {label: outline for label, (outline, _) in news.items()}
        self._censuses = {key: c for key, c in self._censuses.items() if key[0] not in news}
        with self._database() as db:
            for table in ("files", "censuses"):
                db.executemany(f"delete from {table} where reading = ? and label = ?", gone)
                db.execute(
                    f"delete from {table} where reading < ?1 or reading > ?1", [self._reading]
                )
            for label, (outline, file) in news.items():
                key = self._reading, label, outline.stamp
                insert = "insert or replace into {} values (?, ?, ?, ?)"
                db.execute(insert.format("files"), [*key, json.dumps(outline.days)])
                db.execute(insert.format("censuses"), [*key, _packed(file)])


def _connect(path: Path) -> sqlite3.Connection:
    """Without the file, an empty database that is thrown away."""
    for attempt in (path, path, ":memory:"):
        db = None
        try:
            db = sqlite3.connect(attempt, timeout=_WAIT_S)
            db.executescript(_SCHEMA)
        except sqlite3.DatabaseError as error:
            if db:
                db.close()
            if not isinstance(error, sqlite3.OperationalError):
                with suppress(OSError):
                    path.unlink()
        else:
            return db
    raise AssertionError("a database in memory always opens")


def _packed(file: ParsedFile) -> str:
    return json.dumps({name: list(table.census.items()) for name, table in file.tables.items()})


def _unpacked(text: str) -> dict[str, Census]:
    return {
        table: {tuple(series): {int(d): n for d, n in days.items()} for series, days in census}
        for table, census in json.loads(text).items()
    }
