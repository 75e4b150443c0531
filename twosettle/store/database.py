"""Connections to `ledger.duckdb`, by which no reader delays a writer.

DuckDB lets one process write, and none while another reads. So a writer that finds readers puts a
copy in the file's place and writes to that, while they finish with the ledger as it was.
"""

import logging
import os
import re
import shutil
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from twosettle.errors import TwosettleError
from twosettle.store.instances import Connection, in_memory

if sys.platform != "win32":
    import fcntl

# Left to itself, a newer DuckDB would write files that the oldest one we support cannot open.
STORAGE_VERSION = "v2.0.0"

_log = logging.getLogger(__name__)
_HELD_ELSEWHERE = "set lock"
_SIGNS_OF_A_LOCK = (_HELD_ELSEWHERE, "another process", "already open", "file handle conflict")
_DAMAGE = re.compile("corrupt|not a valid|could not read enough", re.IGNORECASE)
_SAY_SO_AFTER_S = 2
_COPY_AFTER_S = 0.2  # most readers are gone sooner than a copy is made

# A process loses its lock on a file when it closes any connection to it. So the connections of
# nested and concurrent readers are closed together, when the last of them is done.
_opening_or_closing = threading.RLock()
_readers: Counter[int] = Counter()
_done_reading: defaultdict[int, ExitStack] = defaultdict(ExitStack)


class WorkspaceError(TwosettleError):
    """The workspace cannot be read or written."""


class LedgerBusyError(WorkspaceError):
    """Another program kept the ledger open for longer than we wait."""


class LedgerDamagedError(WorkspaceError):
    """The file is not the ledger that twosettle wrote."""


def quoted(text: object) -> str:
    """An SQL string literal, for the places that take no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def connect(file: Path, *, read_only: bool, wait_s: float) -> Iterator[Connection]:
    """A connection with the file attached as `catalogue`."""
    with (_reading if read_only else _writing)(file, wait_s) as db:
        yield db


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    """Commit the block's changes to the catalogue, or none. Closing `db` undoes the rest."""
    db.execute("use catalogue")
    db.begin()
    yield
    db.commit()


@contextmanager
def _reading(file: Path, wait_s: float) -> Iterator[Connection]:
    closing, inode = ExitStack(), 0
    db = closing.enter_context(in_memory())

    def attach(_waited_s: float) -> str:
        nonlocal inode
        with _opening_or_closing:
            inode = _inode(file)
            try:
                obstacle = _attach(db, file, "read_only true")
            except WorkspaceError:
                if inode == _inode(file):
                    raise
            if inode != _inode(file):  # it may have met the write-ahead log of its successor
                db.execute("detach database if exists catalogue")
                return "It was replaced."
            if not obstacle:
                _readers[inode] += 1
            return obstacle

    with ExitStack() as on_failure:
        on_failure.push(closing)
        _persist(attach, file, wait_s)
        on_failure.pop_all()
    try:
        yield db
    finally:
        with _opening_or_closing:
            _done_reading[inode].push(closing)
            _readers[inode] -= 1
            if not _readers[inode]:
                del _readers[inode]
                _done_reading.pop(inode).close()


@contextmanager
def _writing(file: Path, wait_s: float) -> Iterator[Connection]:
    from filelock import FileLock, Timeout

    # Writers take turns, or one could put its copy over what another has just written.
    locks = file.parent if file.parent.name == "locks" else file.parent / "locks"
    turn = FileLock(locks / "writer.lock")

    def attach(waited_s: float) -> str:
        try:
            turn.acquire(timeout=0)
        except Timeout:
            return "Another run is publishing."
        options = f"storage_version '{STORAGE_VERSION}'"
        obstacle = _attach(db, file, options)
        if _HELD_ELSEWHERE in obstacle and waited_s >= min(_COPY_AFTER_S, wait_s):
            _leave_to_readers(file.resolve())
            return _attach(db, file, options)
        return obstacle

    try:
        with in_memory() as db:
            _persist(attach, file, wait_s)
            yield db
    finally:
        turn.release(force=True)


def _leave_to_readers(file: Path) -> None:
    """Replace the file by its copy, unless it is open for writing. A kill here changes nothing."""
    if sys.platform == "win32":  # there an open file cannot be replaced
        return
    draft = file.with_name(f".{file.name}.copy")
    with suppress(OSError), file.open("rb") as original:
        fcntl.lockf(original, fcntl.LOCK_SH | fcntl.LOCK_NB)
        with draft.open("wb") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            os.fsync(copy.fileno())
        shutil.copymode(file, draft)
        draft.replace(file)
    with suppress(OSError):  # what a full disk left
        draft.unlink()
    folder = os.open(file.parent, os.O_RDONLY)
    try:
        os.fsync(folder)  # or a power cut could bring the old file back, without our entry
    finally:
        os.close(folder)


def _inode(file: Path) -> int:
    try:
        return file.stat().st_ino
    except OSError:  # attaching says what is wrong
        return 0


def _attach(db: Connection, file: Path, options: str) -> str:
    """Returns what is in the way, if anything is."""
    try:
        db.execute(f"attach {quoted(file)} as catalogue (type duckdb, {options})")
    except duckdb.Error as error:
        if any(sign in str(error).lower() for sign in _SIGNS_OF_A_LOCK):
            return str(error)
        kind = LedgerDamagedError if _DAMAGE.search(str(error)) else WorkspaceError
        raise kind(f"Cannot open {file}: {error}") from error
    return ""


def _persist(attach: Callable[[float], str], file: Path, wait_s: float) -> None:
    began, said_so = time.monotonic(), False
    while obstacle := attach(waited_s := time.monotonic() - began):
        if waited_s >= wait_s:
            message = f"Another program has held {file} open for {wait_s:g} s. Close it."
            raise LedgerBusyError(f"{message}\n  {obstacle}")
        if waited_s >= _SAY_SO_AFTER_S and not said_so:
            _log.warning("Waiting up to %g s for another program to close %s", wait_s, file)
            said_so = True
        time.sleep(min(0.02 + waited_s / 10, 0.5))
