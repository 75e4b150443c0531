"""Finished work that waits for publication. Any process may stage: it needs no ledger."""

import json
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import TypeAdapter

from twosettle.editions import EDITION
from twosettle.errors import Finding
from twosettle.store.chain import sha256_text
from twosettle.store.files import write_durably
from twosettle.store.frames import with_same_rows, write_table
from twosettle.store.records import Role, StoredFile, now_utc
from twosettle.tables import SourceFile
from twosettle.threads import thread_pool

MANIFEST = "manifest.json"
WRITERS = 2  # one hashes and waits for the disk while the other encodes


@dataclass(frozen=True)
class CheckRow:
    check_name: str
    phase: str
    description: str
    severity: str
    passed: bool
    waived: bool
    failures: int


@dataclass(frozen=True)
class Attempt:
    """All that the catalogue will record about a run. It holds references, never frames."""

    operating_day: date
    stage: str
    parts: dict[str, str] = field(default_factory=dict)
    reason: str = ""
    settings_json: str = "{}"
    from_utc: datetime | None = None
    through_utc: datetime | None = None
    day_start_utc: datetime | None = None
    day_end_utc: datetime | None = None
    edition: int = EDITION
    flow_run: str | None = None
    status: Literal["published", "refused", "failed", "unchanged", "binding"] = "published"
    message: str | None = None
    started_utc: datetime = field(default_factory=now_utc)
    sources: tuple[SourceFile, ...] = ()
    files: tuple[StoredFile, ...] = ()
    checks: tuple[CheckRow, ...] = ()
    failures: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
    fallbacks: tuple[Finding, ...] = ()  # those of the failures that call for an alarm
    notices: tuple[str, ...] = ()  # alerts and warnings, for the alarm channel
    folder: str = ""  # where the files wait, relative to the workspace

    @property
    def identity(self) -> str:
        return sha256_text(json.dumps(self.parts, sort_keys=True))


@cache
def _manifest() -> TypeAdapter[Attempt]:
    return TypeAdapter(Attempt)


class Staging:
    """A run's folder. Tables are written on other threads, while the run goes on."""

    def __init__(
        self, root: Path, attempt: Attempt, pool: Executor, replaced: Iterable[StoredFile]
    ) -> None:
        self._root, self._day, self._pool = root, attempt.operating_day, pool
        self._replaced = {(file.role, file.table_name): file for file in replaced}
        self._relative = f"staging/{self._day}.{attempt.stage}.{uuid.uuid4().hex[:12]}"
        self.folder = root / self._relative
        self._files: list[Future[StoredFile]] = []

    def add(
        self, role: Role, tables: Mapping[str, pl.DataFrame], before_utc: datetime | None = None
    ) -> None:
        """An empty input is kept, since it matters that the case brings the table."""
        kept = {name: frame for name, frame in tables.items() if role == "input" or frame.height}
        writing = {
            name: self._pool.submit(self._write, role, name, kept[name], before_utc)
            for name in sorted(kept, key=lambda name: -kept[name].height)
        }
        self._files += [writing[name] for name in kept]

    def _write(
        self, role: Role, name: str, frame: pl.DataFrame, before_utc: datetime | None
    ) -> StoredFile:
        file = write_table(self.folder, self._day, role, name, frame)
        if earlier := self._replaced.get((role, name)):
            file = with_same_rows(self._root, file, frame, earlier)
        return replace(file, before_utc=before_utc)

    def finish(self, attempt: Attempt) -> Attempt:
        """The manifest comes last: with it, the work is whole."""
        files = [file.result() for file in self._files]
        staged = replace(attempt, files=(*attempt.files, *files), folder=self._relative)
        write_durably(self.folder / "partial", _manifest().dump_json(staged))
        (self.folder / "partial").replace(self.folder / MANIFEST)
        return staged


@contextmanager
def staging(root: Path, attempt: Attempt, replaced: Iterable[StoredFile] = ()) -> Iterator[Staging]:
    """A run that fails or is refused leaves nothing.

    `replaced` are files that others have built on. New ones with the same rows are marked so.
    """
    with ExitStack() as on_failure, thread_pool(WRITERS) as pool:
        aside = Staging(root, attempt, pool, replaced)
        aside.folder.mkdir(parents=True)
        on_failure.callback(shutil.rmtree, aside.folder, ignore_errors=True)
        yield aside
        on_failure.pop_all()


def waiting_attempts(root: Path, day: date | str = "*", stage: str = "*") -> list[Attempt]:
    """Work that was finished but not published."""
    manifests = sorted(root.glob(f"staging/{day}.{stage}.*/{MANIFEST}"))
    return [_manifest().validate_json(path.read_bytes()) for path in manifests]
