"""Finished work that waits for publication. Any process may stage: it needs no ledger."""

import json
import shutil
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import TypeAdapter

from twosettle.errors import Finding
from twosettle.store.chain import sha256_text
from twosettle.store.files import write_durably, write_table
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
    through_utc: datetime | None = None
    status: Literal["published", "refused", "failed", "unchanged"] = "published"
    message: str | None = None
    started_utc: datetime = field(default_factory=now_utc)
    sources: tuple[SourceFile, ...] = ()
    files: tuple[StoredFile, ...] = ()
    checks: tuple[CheckRow, ...] = ()
    failures: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
    folder: str = ""  # where the files wait, relative to the workspace

    @property
    def identity(self) -> str:
        return sha256_text(json.dumps(self.parts, sort_keys=True))


@cache
def _manifest() -> TypeAdapter[Attempt]:
    return TypeAdapter(Attempt)


def stage_files(
    root: Path,
    attempt: Attempt,
    inputs: Mapping[str, pl.DataFrame],
    results: Mapping[str, pl.DataFrame],
) -> Attempt:
    """Write a run's tables aside. The manifest comes last: with it, the work is whole."""
    day = attempt.operating_day
    relative = f"staging/{day}.{attempt.stage}.{uuid.uuid4().hex[:12]}"
    folder = root / relative
    folder.mkdir(parents=True)
    try:
        tables: list[tuple[Role, str, pl.DataFrame]] = [("input", *own) for own in inputs.items()]
        tables += [("result", name, frame) for name, frame in results.items() if frame.height]
        with thread_pool(WRITERS) as pool:
            largest_first = sorted(tables, key=lambda table: -table[2].height)
            writing = {t[:2]: pool.submit(write_table, folder, day, *t) for t in largest_first}
            files = [writing[table[:2]].result() for table in tables]
        staged = replace(attempt, files=(*attempt.files, *files), folder=relative)
        write_durably(folder / "partial", _manifest().dump_json(staged))
        (folder / "partial").replace(folder / MANIFEST)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return staged


def waiting_attempts(root: Path, day: date | str = "*", stage: str = "*") -> list[Attempt]:
    """Work that was finished but not published."""
    manifests = sorted(root.glob(f"staging/{day}.{stage}.*/{MANIFEST}"))
    return [_manifest().validate_json(path.read_bytes()) for path in manifests]
