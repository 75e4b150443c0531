"""Databases in memory for one computation. They share an instance, which takes 25 ms to start."""

import atexit
import os
import threading
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from typing import Any

import duckdb
import polars as pl

from twosettle.emptiness import Prover
from twosettle.tables import NO_COPY

Cursor = duckdb.DuckDBPyConnection

_CONFIG: dict[str, Any] = {
    "preserve_insertion_order": False,
    "allocator_background_threads": True,  # or a dropped table's memory is not given back
    "temp_directory": "",  # never spill into the user's folder
}
# An instance holds on to some memory until it ends, so one that saw a large day is not kept.
_ROWS_KEPT = 200_000
_SHAPES_KEPT = 16


class _Instance:
    def __init__(self, macros: str) -> None:
        self.db = duckdb.connect(config=_CONFIG)
        self.db.execute(f"set enable_progress_bar = false;\n{macros}")
        self.prover, self.users = Prover(self.db), 0
        self.blanks: dict[Hashable, tuple[str, set[str]]] = {}  # a database, and its tables
        self.making_blank = threading.Lock()


_instances: dict[tuple[int, str], _Instance] = {}
_lock = threading.Lock()
_numbers = count()


class Scratch:
    """Cursors on the same tables. Those that are sure to be empty are made once for all days."""

    def __init__(self, instance: _Instance, cursors: list[Cursor], shape: Hashable) -> None:
        self._instance, self.cursors = instance, cursors
        self._blank, self._blanks = instance.blanks[shape]
        self.empty: set[str] = set()
        self.rows = 0

    def show(self, name: str, frame: pl.DataFrame) -> None:
        self.rows += frame.height
        table = frame.to_arrow(compat_level=NO_COPY)
        for cursor in self.cursors:
            cursor.register(name, table)

    def gives_no_rows(self, cursor: Cursor, sql: str, names: Iterable[str]) -> bool:
        """Whether the tables that are `empty`, of those that `sql` names, prove it."""
        empty = frozenset(self.empty.intersection(names))
        return self._instance.prover.gives_no_rows(cursor, sql, empty)

    def has_blank(self, name: str) -> bool:
        return name in self._blanks

    def add_blank(self, cursor: Cursor, name: str, source: str | pl.DataFrame) -> None:
        """An empty table with the columns of a query or a frame."""
        with self._instance.making_blank:
            if name not in self._blanks:
                if not isinstance(source, str):
                    cursor.register("no_rows", source.to_arrow(compat_level=NO_COPY))
                    source = "from no_rows"
                cursor.execute(f"create table {self._blank}.{name} as from (\n{source}\n) limit 0")
                self._blanks.add(name)
        self.empty.add(name)


@contextmanager
def scratch(macros: str, cursors: int = 1, shape: Hashable = None) -> Iterator[Scratch]:
    """Computations of one `shape` must give a table of one name the same columns and types."""
    key, own = (os.getpid(), macros), f"own_{next(_numbers)}"
    with _lock:
        instance = _instances[key] = _instances.get(key) or _Instance(macros)
        if shape not in instance.blanks:
            instance.db.execute(f"attach ':memory:' as blank_{own}")
            instance.blanks[shape] = f"blank_{own}", set()
        made = Scratch(instance, [instance.db.cursor() for _ in range(cursors)], shape)
        instance.users += 1
    is_sound = False
    try:
        with ExitStack() as closing:
            for cursor in made.cursors:
                closing.enter_context(cursor)
            made.cursors[0].execute(f"attach ':memory:' as {own}")
            path = f"{own}.main,{instance.blanks[shape][0]}.main,memory.main"
            for cursor in made.cursors:
                cursor.execute(f"set enable_progress_bar = false; set search_path = '{path}'")
            yield made
            made.cursors[0].execute(f"use memory; detach {own}")
        is_sound = True
    finally:
        is_small = made.rows <= _ROWS_KEPT and len(instance.blanks) <= _SHAPES_KEPT
        _release(key, instance, keep=is_sound and is_small)


def _release(key: tuple[int, str], instance: _Instance, keep: bool) -> None:
    with _lock:
        instance.users -= 1
        if not keep and _instances.get(key) is instance:
            del _instances[key]
        if not instance.users and _instances.get(key) is not instance:
            instance.db.close()


@atexit.register
def _close() -> None:
    for (pid, _), instance in _instances.items():
        if pid == os.getpid() and not instance.users:
            instance.db.close()
