"""Brief connections to `ledger.duckdb`.

DuckDB lets one process write, and none while another reads, so each connection waits its turn.
"""

import logging
import re
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from twosettle.errors import TwosettleError

Connection = duckdb.DuckDBPyConnection

_log = logging.getLogger(__name__)
_SIGNS_OF_A_LOCK = ("set lock", "another process", "already open", "file handle conflict")
_DAMAGE = re.compile("corrupt|not a valid|could not read enough", re.IGNORECASE)
_SAY_SO_AFTER_S = 2
# The operating system's file locks do not keep one process's threads apart.
_in_process = threading.RLock()


class WorkspaceError(TwosettleError):
    """The workspace cannot be read or written."""


class LedgerBusyError(WorkspaceError):
    """Another program kept the ledger open for longer than we wait."""


class LedgerDamagedError(WorkspaceError):
    """The file is not the ledger that twosettle wrote."""


def quoted(text: object) -> str:
    """An SQL string literal, for the places that take no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def in_memory() -> Connection:
    spill = Path(tempfile.gettempdir(), f"twosettle-spill-{time.time_ns()}")
    db = duckdb.connect(config={"temp_directory": str(spill), "autoinstall_known_extensions": "0"})
    db.execute("set enable_progress_bar = false")
    return db


@contextmanager
def connect(file: Path, *, read_only: bool, wait_s: float) -> Iterator[Connection]:
    """A connection with the file attached as `catalogue`."""
    with _in_process, in_memory() as db:
        _attach(db, file, read_only, wait_s)
        yield db


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    """Commit the block's changes to the catalogue, or none. Closing `db` undoes the rest."""
    db.execute("use catalogue")
    db.begin()
    yield
    db.commit()


def _attach(db: Connection, file: Path, read_only: bool, wait_s: float) -> None:
    statement = f"attach {quoted(file)} as catalogue (type duckdb, read_only {read_only})"
    began, said_so = time.monotonic(), False
    while True:
        try:
            db.execute(statement)
            return
        except duckdb.Error as error:
            if not any(sign in str(error).lower() for sign in _SIGNS_OF_A_LOCK):
                kind = LedgerDamagedError if _DAMAGE.search(str(error)) else WorkspaceError
                raise kind(f"Cannot open {file}: {error}") from error
            waited_s = time.monotonic() - began
            if waited_s >= wait_s:
                message = f"Another program has held {file} open for {wait_s:g} s. Close it."
                raise LedgerBusyError(f"{message}\n  {error}") from error
            if waited_s >= _SAY_SO_AFTER_S and not said_so:
                _log.warning("Waiting up to %g s for another program to close %s", wait_s, file)
                said_so = True
            time.sleep(min(0.02 + waited_s / 10, 0.5))
