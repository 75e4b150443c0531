"""Runs `sql/settlement/`: one file makes one table, after the tables that it reads."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

import duckdb
import polars as pl

from twosettle.contracts import result_contracts
from twosettle.errors import InputError
from twosettle.resources import SQL_DIR
from twosettle.scratch import Cursor, Scratch, scratch
from twosettle.threads import thread_pool

Source = Callable[[str], pl.DataFrame]

STEPS_DIR = SQL_DIR / "settlement"
# At PJM's size these have millions of rows, and scanning their sources again beats copying them.
VIEWS = {"rt_prices", "regional_positions"}
_ROWS_WORTH_DROPPING = 20_000


@cache
def step_sql() -> Mapping[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in STEPS_DIR.glob("*/*.sql")}


@cache
def tables_read(step: str) -> list[str]:
    sql = re.sub(r"--.*", "", step_sql()[step])
    named = re.findall(r"(?<!distinct )\b(?:from|join)\s+(\w+)\b(?!\s*\()", sql)
    own = set(re.findall(r"(\w+) as \(", sql))
    return [name for name in dict.fromkeys(named) if name not in own]


@cache
def _macros() -> str:
    return (STEPS_DIR / "macros.sql").read_text(encoding="utf-8")


@cache
def _variables_read(step: str) -> set[str]:
    """Macros and views read theirs in the step that uses them."""
    texts = [_macros(), *(step_sql()[name] for name in (step, *VIEWS))]
    return set(re.findall(r"getvariable\(\s*'(\w+)'", "".join(texts)))


class Steps:
    """Builds each table once, when it is first asked for.

    Most steps are too small for DuckDB to spread over its threads, so two run at a time. One
    that is sure to give no rows is not run.
    """

    def __init__(self, database: Scratch, source: Source, variables: Mapping[str, Any]) -> None:
        self._database, self._source = database, source
        self._unset = {id(cursor): dict(variables) for cursor in database.cursors}
        self._built: set[str] = set()
        self._wanted = set(step_sql())
        self._large: set[str] = set()

    def keep_only(self, names: Iterable[str]) -> None:
        """No other step will be asked for, so a large table can go once its readers are built."""
        self._wanted = set(names)

    def build(self, *names: str) -> None:
        assert self._wanted.issuperset(names), "a step that was given up is asked for"
        order, idle = TopologicalSorter(self._unbuilt(names)), list(self._database.cursors)
        order.prepare()
        ready: list[str] = []
        running: dict[Future[None], tuple[str, Cursor]] = {}
        with ThreadPoolExecutor(len(idle)) as pool:
            while order.is_active():
                ready += order.get_ready()
                while ready and idle:
                    name, cursor = ready.pop(0), idle.pop()
                    running[pool.submit(self._make, name, cursor)] = name, cursor
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    future.result()
                    name, cursor = running.pop(future)
                    idle.append(cursor)
                    self._built.add(name)
                    order.done(name)
                self._drop_spent(idle[0])

    def _drop_spent(self, cursor: Cursor) -> None:
        needed = list(self._wanted if self._large else ())
        for name in needed:
            if name in VIEWS or (name not in self._built and name in step_sql()):
                needed += set(tables_read(name)).difference(needed)
        for name in self._large.copy().intersection(self._built).difference(needed):
            cursor.execute(f"drop table {name}")
            self._large.remove(name)

    def _make(self, name: str, cursor: Cursor) -> None:
        database, sql, unset = self._database, step_sql()[name], self._unset[id(cursor)]
        is_blank = database.gives_no_rows(cursor, sql, tables_read(name))
        if not (is_blank and database.has_blank(name)):
            for variable in _variables_read(name) & unset.keys():
                cursor.execute(f"set variable {variable} = ?", [unset.pop(variable)])
        if is_blank:
            database.add_blank(cursor, name, sql)
        elif name in VIEWS:
            cursor.execute(f"create view {name} as {sql}")
        else:
            [(rows,)] = cursor.execute(f"create table {name} as {sql}").fetchall()
            if not rows:
                database.empty.add(name)
            elif rows >= _ROWS_WORTH_DROPPING:
                self._large.add(name)

    def _unbuilt(self, names: Iterable[str]) -> dict[str, list[str]]:
        """The steps still to run, each with those that it waits for. Sources are shown at once."""
        graph: dict[str, list[str]] = {}
        wanted, unbuilt = list(names), step_sql().keys() - self._built
        for name in wanted:
            if name in self._built or name in graph:
                continue
            if name in unbuilt:
                wanted += tables_read(name)
                graph[name] = [table for table in tables_read(name) if table in unbuilt]
                continue
            if (frame := self._source(name)).is_empty():
                self._database.add_blank(self._database.cursors[0], name, frame)
            else:
                self._database.show(name, frame)
            self._built.add(name)
        return graph

    def frame(self, step: str) -> pl.DataFrame:
        self.build(step)
        return self._database.cursors[0].table(step).pl()

    def result(self, table: str, step: str | None = None) -> pl.DataFrame:
        """A step as its result contract, in key order so that equal inputs give equal files."""
        return _as_result(table, self.frame(step or table))

    def results(self, *tables: str) -> dict[str, pl.DataFrame]:
        """Each is given up, and sorted while the next is fetched."""
        self.build(*tables)
        with thread_pool() as pool:
            sorting = {}
            for name in (name for name in tables if name not in self._database.empty):
                sorting[name] = pool.submit(_as_result, name, self.frame(name))
                self._wanted.remove(name)
                self._drop_spent(self._database.cursors[0])
            found = {name: future.result() for name, future in sorting.items()}
        return {name: result_contracts()[name].empty() for name in tables} | found


def _as_result(table: str, frame: pl.DataFrame) -> pl.DataFrame:
    contract = result_contracts()[table]
    return contract.conform(frame).sort(contract.key)


def _type_of(value: object) -> Hashable:
    """All that decides a variable's type in SQL, and so may decide a column's."""
    if isinstance(value, list | tuple):
        return frozenset(map(_type_of, value))
    if isinstance(value, Decimal):
        return value.adjusted(), value.as_tuple().exponent
    return type(value).__name__


@contextmanager
def open_steps(source: Source, variables: Mapping[str, Any]) -> Iterator[Steps]:
    """`source` gives the tables that no step makes. SQL reads `variables` with getvariable()."""
    shape = tuple((name, _type_of(value)) for name, value in variables.items())
    with scratch(_macros(), cursors=2, shape=shape) as database:
        try:
            yield Steps(database, source, variables)
        except (duckdb.OutOfRangeException, duckdb.ConversionException) as error:
            raise InputError(
                "An amount is too large to settle exactly: the limit is about $800 million for one "
                f"account in one hour. Check the units of prices and quantities. ({error})"
            ) from error
