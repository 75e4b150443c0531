"""A folder that holds everything twosettle has published. It can be moved or zipped."""

import getpass
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import duckdb

from twosettle.errors import InputError
from twosettle.stages import SETTLE
from twosettle.store import chain, schema
from twosettle.store.database import WorkspaceError, connect, transaction
from twosettle.store.files import sync_folder
from twosettle.store.instances import Connection, in_memory
from twosettle.store.reader import Reader
from twosettle.store.records import Run, now_utc
from twosettle.store.runs import published_runs

if TYPE_CHECKING:
    from twosettle.tables import DayInputs, Results

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """An open transaction, whose rows become the chain's next link."""

    db: Connection
    run_id: int
    recorded_utc: datetime
    user: str


class Workspace:
    def __init__(
        self, path: Path | str, lock_wait_s: float = 60, *, read_only: bool = False
    ) -> None:
        """A `read_only` one leaves an older release's ledger on disk as it is."""
        self._read_only = read_only
        self.path = Path(path).absolute()
        self.ledger_file = self.path / "ledger.duckdb"
        self.lock_wait_s = lock_wait_s
        self._checked = False

    def exists(self) -> bool:
        return self.ledger_file.is_file()

    @contextmanager
    def read(
        self,
        first_day: date | None = None,
        last_day: date | None = None,
        version: int | None = None,
    ) -> Iterator[Reader]:
        """A brief read-only connection. With `version`, a day as that settlement saw it."""
        days = (first_day, last_day or first_day) if first_day else None
        run_id = self.run(first_day, version=version).run_id if first_day and version else None
        if not self.exists():
            with in_memory() as db:
                db.execute("attach ':memory:' as catalogue")
                schema.create(db, self.ledger_file)
                db.execute("use memory")
                yield Reader(db, self.path, days, run_id)
            return
        with connect(self.ledger_file, read_only=True, wait_s=self.lock_wait_s) as db:
            if not schema.pending_migrations(db, self.ledger_file):
                self._checked = True
                yield Reader(db, self.path, days, run_id)
                return
            writable = all(os.access(path, os.W_OK) for path in (self.path, self.ledger_file))
            if self._read_only or not writable:
                schema.migrate_in_memory(db, self.ledger_file)
                yield Reader(db, self.path, days, run_id)
                return
        with connect(self.ledger_file, read_only=False, wait_s=self.lock_wait_s) as db:
            schema.migrate(db, self.ledger_file)
        with self.read(first_day, last_day, version) as reader:
            yield reader

    def open(self) -> None:
        """Make the workspace on first use. One from a newer twosettle is refused untouched."""
        if self._read_only:
            raise WorkspaceError(f"{self.path} was opened only for reading.")
        if "?" in str(self.path).removeprefix("\\\\?\\"):  # Windows' prefix for a long path
            remedy = "Name another folder with -w."
            raise InputError(
                f"DuckDB cannot write under {self.path}, for the character ?. {remedy}"
            )
        if self.exists():
            if not self._checked:
                with self.read():
                    pass
            return
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"The workspace {self.path} is a file. Name a folder with -w.")
        if (self.path / "days").exists() and not self.exists():
            remedy = "Restore it from a backup, or name another workspace with -w."
            raise WorkspaceError(f"{self.path} holds results but no ledger.duckdb. {remedy}")
        with self.lock("ledger"):
            if not self.exists():
                self._create_ledger()

    def _create_ledger(self) -> None:
        draft = self.path / "locks" / "new-ledger"
        for leftover in draft.parent.glob("new-ledger*"):
            leftover.unlink()
        with self._writing(draft) as db:
            schema.create(db, self.ledger_file)
            db.execute("checkpoint catalogue")
        draft.replace(self.ledger_file)
        for folder in (self.path, self.path.parent):
            sync_folder(folder)

    @contextmanager
    def _writing(self, file: Path) -> Iterator[Connection]:
        try:
            with connect(file, read_only=False, wait_s=self.lock_wait_s) as db:
                yield db
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise WorkspaceError(f"Cannot write {self.ledger_file}: {error}") from error

    @contextmanager
    def append(self) -> Iterator[Entry]:
        """The only way to write: the block's rows are sealed and committed together."""
        self.open()
        with self._writing(self.ledger_file) as db:
            schema.migrate(db, self.ledger_file)
            with transaction(db):
                entry = Entry(db, chain.head(db)[0] + 1, now_utc(), _user())
                yield entry
                chain.seal(db, entry.run_id, entry.recorded_utc)

    @contextmanager
    def lock(self, name: date | str) -> Iterator[None]:
        """Keep other runs off a day. The lock dies with its process, so it is never left over."""
        from filelock import FileLock, Timeout  # with asyncio, which no reader needs

        (self.path / "locks").mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / "locks" / f"{name}.lock", thread_local=False)
        try:
            lock.acquire(timeout=2)
        except Timeout:
            _log.warning("Waiting for another run of %s to finish", name)
            lock.acquire(poll_interval=0.25)
        try:
            yield
        finally:
            lock.release()

    def run(self, day: date, stage: str = SETTLE.name, version: int | None = None) -> Run:
        """The current run of a stage, or one of its versions."""
        wanted = "is_current" if version is None else f"version = {version:d}"
        with self.read(day) as db:
            found = [run for run in published_runs(db, wanted) if run.stage == stage]
        if not found:
            what = f"`{stage}` run" if version is None else f"version {version} of `{stage}`"
            hint = "`twosettle status` lists what there is."
            raise InputError(f"{self.path} holds no {what} for {day}. {hint}")
        return found[0]

    def load_inputs(self, run: Run) -> "DayInputs":
        return _frames().stored_inputs(self.path, run)

    def load_upstream(self, run: Run) -> "Results":
        return _frames().read_results(self.path, (file for file in run.files if not file.is_own))

    def load_results(self, run: Run) -> "Results":
        return _frames().read_results(self.path, run.results)

    def waive(self, day: date, check_name: str, reason: str) -> None:
        with self.append() as entry:
            row = [entry.run_id, day, check_name, reason, entry.user, entry.recorded_utc]
            entry.db.execute("insert into waivers values (?, ?, ?, ?, ?, ?)", row)

    def waivers(self, day: date) -> dict[str, str]:
        with self.read(day) as db:
            return waivers_in(db, day)


def waivers_in(db: Reader, day: date) -> dict[str, str]:
    query = "select check_name, reason from waivers where operating_day = ? order by run_id"
    return dict(db.execute(query, [day]).fetchall())


def _frames() -> ModuleType:
    from twosettle.store import frames  # Polars, which `status` and most queries must not wait for

    return frames


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"uid {os.getuid()}"
