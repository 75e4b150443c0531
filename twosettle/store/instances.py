"""DuckDB instances in memory, to which the ledger is attached. Each takes 30 ms to start."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection

_FORGET = """attach ':memory:' as forgetting; use forgetting;
    detach database if exists catalogue; detach memory;
    attach ':memory:' as memory; use memory; detach forgetting"""
_idle: ContextVar[list[Connection] | None] = ContextVar("idle", default=None)


@contextmanager
def in_memory() -> Iterator[Connection]:
    """A connection with no tables. When the block ends, no file stays attached."""
    idle = _idle.get()
    try:
        instance = (idle or []).pop()
    except IndexError:
        spill = Path(tempfile.gettempdir(), f"twosettle-spill-{time.time_ns()}")
        instance = duckdb.connect(
            config={"temp_directory": str(spill), "autoinstall_known_extensions": "0"}
        )
    is_kept = False
    try:
        with instance.cursor() as db:
            db.execute("set enable_progress_bar = false")
            yield db
        if idle is not None:
            with suppress(duckdb.Error):
                instance.execute(_FORGET)
                is_kept = True
                idle.append(instance)
    finally:
        if not is_kept:
            instance.close()


@contextmanager
def reusing_instances() -> Iterator[None]:
    """For a block that opens the ledger many times, and changes no setting of DuckDB's."""
    idle: list[Connection] = []
    token = _idle.set(idle)
    try:
        yield
    finally:
        _idle.reset(token)
        while idle:
            idle.pop().close()
