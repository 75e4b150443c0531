"""Runs `sql/settlement/`: one file makes one table, after the tables that it reads."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import duckdb
import polars as pl

from twosettle.contracts import result_contracts
from twosettle.errors import InputError
from twosettle.resources import SQL_DIR

STEPS_DIR = SQL_DIR / "settlement"
# At PJM's size this has millions of rows, and scanning its sources again beats copying them.
VIEWS = {"rt_prices"}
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
    """Builds each table once, when it is first asked for."""

    def __init__(
        self, database: duckdb.DuckDBPyConnection, source: Callable[[str], pl.DataFrame]
    ) -> None:
        self._database = database
        self._source = source
        self._built: set[str] = set()

    def build(self, name: str) -> None:
        if name in self._built:
            return
        if name in step_sql():
            for table in tables_read(name):
                self.build(table)
            kind = "view" if name in VIEWS else "table"
            self._database.execute(f"create {kind} {name} as {step_sql()[name]}")
        else:
            self._database.register(name, self._source(name).to_arrow())
        self._built.add(name)

    def frame(self, step: str) -> pl.DataFrame:
        self.build(step)
        return self._database.table(step).pl()

    def result(self, table: str, step: str | None = None) -> pl.DataFrame:
        """A step as its result contract, in key order so that equal inputs give equal files."""
        contract = result_contracts()[table]
        return contract.conform(self.frame(step or table)).sort(contract.key)


@contextmanager
def open_steps(
    source: Callable[[str], pl.DataFrame], variables: Mapping[str, Any]
) -> Iterator[Steps]:
    """`source` gives the tables that no step makes. SQL reads `variables` with getvariable()."""
    with duckdb.connect(config=CONFIG) as database:
        database.execute("set enable_progress_bar = false")
        database.execute((STEPS_DIR / "macros.sql").read_text(encoding="utf-8"))
        for name, value in variables.items():
            database.execute(f"set variable {name} = ?", [value])
        try:
            yield Steps(database, source)
        except (duckdb.OutOfRangeException, duckdb.ConversionException) as error:
            raise InputError(
                "An amount is too large to settle exactly: the limit is about $800 million for one "
                f"account in one hour. Check the units of prices and quantities. ({error})"
            ) from error
