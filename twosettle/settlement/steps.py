"""Runs `sql/settlement/`: one file makes one table, after the tables that it reads."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from graphlib import TopologicalSorter
from typing import Any

import duckdb
import polars as pl

from twosettle.contracts import result_contracts
from twosettle.errors import InputError
from twosettle.resources import SQL_DIR
from twosettle.tables import NO_COPY
from twosettle.threads import thread_pool

Source = Callable[[str], pl.DataFrame]

STEPS_DIR = SQL_DIR / "settlement"
# At PJM's size these have millions of rows, and scanning their sources again beats copying them.
VIEWS = {"rt_prices", "regional_positions"}
CONFIG: dict[str, Any] = {
    "preserve_insertion_order": False,
    "temp_directory": "",  # never spill into the user's folder
}


@cache
def step_sql() -> Mapping[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in STEPS_DIR.glob("*/*.sql")}


@cache
def tables_read(step: str) -> list[str]:
    sql = re.sub(r"--.*", "", step_sql()[step])
    named = re.findall(r"(?<!distinct )\b(?:from|join)\s+(\w+)\b(?!\s*\()", sql)
    own = set(re.findall(r"(\w+) as \(", sql))
    return [name for name in dict.fromkeys(named) if name not in own]


class Steps:
    """Builds each table once, when it is first asked for.

    Most steps are too small for DuckDB to spread over its threads, so two run at a time.
    """

    def __init__(self, cursors: list[duckdb.DuckDBPyConnection], source: Source) -> None:
        self._cursors, self._source = cursors, source
        self._built: set[str] = set()

    def build(self, *names: str) -> None:
        order, idle = TopologicalSorter(self._unbuilt(names)), list(self._cursors)
        order.prepare()
        ready: list[str] = []
        running: dict[Future[Any], tuple[str, duckdb.DuckDBPyConnection]] = {}
        with ThreadPoolExecutor(len(idle)) as pool:
            while order.is_active():
                ready += order.get_ready()
                while ready and idle:
                    name, cursor = ready.pop(0), idle.pop()
                    kind = "view" if name in VIEWS else "table"
                    statement = f"create {kind} {name} as {step_sql()[name]}"
                    running[pool.submit(cursor.execute, statement)] = name, cursor
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    future.result()
                    name, cursor = running.pop(future)
                    idle.append(cursor)
                    self._built.add(name)
                    order.done(name)

    def _unbuilt(self, names: Iterable[str]) -> dict[str, list[str]]:
        """The steps still to run, each with those that it waits for. Sources are shown at once."""
        graph: dict[str, list[str]] = {}
        wanted = list(names)
        for name in wanted:
            if name in self._built or name in graph:
                continue
            if name in step_sql():
                wanted += tables_read(name)
                graph[name] = [t for t in tables_read(name) if t in step_sql().keys() - self._built]
                continue
            table = self._source(name).to_arrow(compat_level=NO_COPY)
            for cursor in self._cursors:
                cursor.register(name, table)
            self._built.add(name)
        return graph

    def frame(self, step: str) -> pl.DataFrame:
        self.build(step)
        return self._cursors[0].table(step).pl()

    def result(self, table: str, step: str | None = None) -> pl.DataFrame:
        """A step as its result contract, in key order so that equal inputs give equal files."""
        return _as_result(table, self.frame(step or table))

    def results(self, *tables: str) -> dict[str, pl.DataFrame]:
        """Each is sorted while the next is fetched."""
        with thread_pool() as pool:
            sorting = {name: pool.submit(_as_result, name, self.frame(name)) for name in tables}
            return {name: future.result() for name, future in sorting.items()}


def _as_result(table: str, frame: pl.DataFrame) -> pl.DataFrame:
    contract = result_contracts()[table]
    return contract.conform(frame).sort(contract.key)


@contextmanager
def open_steps(source: Source, variables: Mapping[str, Any]) -> Iterator[Steps]:
    """`source` gives the tables that no step makes. SQL reads `variables` with getvariable()."""
    with duckdb.connect(config=CONFIG) as database, database.cursor() as second:
        database.execute((STEPS_DIR / "macros.sql").read_text(encoding="utf-8"))
        for cursor in (database, second):
            cursor.execute("set enable_progress_bar = false")
            for name, value in variables.items():
                cursor.execute(f"set variable {name} = ?", [value])
        try:
            yield Steps([database, second], source)
        except (duckdb.OutOfRangeException, duckdb.ConversionException) as error:
            raise InputError(
                "An amount is too large to settle exactly: the limit is about $800 million for one "
                f"account in one hour. Check the units of prices and quantities. ({error})"
            ) from error
