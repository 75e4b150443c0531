"""Parses each file once for each content, and makes sure that its hash is of what was parsed."""

import hashlib
import os
import stat
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, Any

from twosettle import __version__
from twosettle.contracts import Contract
from twosettle.errors import Finding
from twosettle.inputs import limits
from twosettle.inputs.memory import Memory
from twosettle.inputs.parsing import ParsedFile, Request, parse_file
from twosettle.inputs.spool import Spooler
from twosettle.settings.reading import FileRule, ReadingSettings

_ATTEMPTS = 3
_READER_EDITION = 1  # raise it when a file's remembered days or census would differ
# A file this young could change again within the same tick of a coarse file system's clock.
_SETTLED_NS = 2 * 10**9


@dataclass
class _Entry:
    parsed: ParsedFile
    stamp: str
    settled: bool


class CaseCache:
    """The parsed files of the case that this process read last."""

    def __init__(self, identity: tuple[Any, ...] = ()) -> None:
        self.identity = identity
        self.spooler = Spooler()
        self._entries: dict[str, _Entry] = {}
        self._memory: Memory | None = None

    def keep_only(self, labels: set[str], in_hand: set[date]) -> None:
        self._entries = {k: entry for k, entry in self._entries.items() if k in labels}
        for entry in self._entries.values():
            for table in entry.parsed.tables.values():
                table.rows.hold_only(in_hand)

    def memory_in(self, workspace: Path | None) -> Memory | None:
        """Reading never makes a workspace."""
        if workspace is None or not workspace.is_dir():
            return None
        if self._memory is None or self._memory.folder != workspace:
            reading = repr((__version__, _READER_EDITION, *self.identity[1:]))
            self._memory = Memory(workspace, hashlib.sha256(reading.encode()).hexdigest()[:16])
        return self._memory

    def settled_stamp(self, label: str) -> str | None:
        """None if the file could change again unnoticed."""
        entry = self._entries.get(label)
        return entry.stamp if entry and entry.settled else None

    def parsed(
        self,
        path: Path,
        label: str,
        named: Contract | None,
        request: Request,
        rules: tuple[FileRule, ...],
    ) -> ParsedFile:
        def parse(stream: IO[bytes], size_bytes: int) -> ParsedFile:
            return parse_file(label, stream, size_bytes, named, request, rules)

        try:
            entry = self._entries.pop(label, None)
            if not entry or entry.parsed.skipped & set(request.tables) or not _holds(entry, path):
                entry = None  # free the old rows first
                entry = _read_steadily(path, parse)
        except OSError as error:
            message, remedy = f"It cannot be read: {error.strerror or error}.", "Check it."
            return ParsedFile(failure=Finding("unreadable_file", message, remedy, file=label))
        if entry is None:
            message, remedy = "It kept changing while it was read.", "Try again once it is written."
            return ParsedFile(failure=Finding("file_changing", message, remedy, file=label))
        self._entries[label] = entry
        return entry.parsed


LOCK = threading.RLock()  # the cache and its spool serve one reader at a time
_cache = CaseCache()


def cache_for(folder: Path, settings: ReadingSettings) -> CaseCache:
    global _cache
    reading = tuple(getattr(settings, name) for name in ReadingSettings.model_fields)
    # A forked process must not share its parent's place in the spool.
    identity = os.getpid(), folder.resolve(), reading
    if _cache.identity != identity:
        _cache = CaseCache(identity)
    return _cache


def _holds(entry: _Entry, path: Path) -> bool:
    status = path.stat()
    if entry.settled and _stamp(status) == entry.stamp:
        return True
    if status.st_size != entry.parsed.size_bytes or not stat.S_ISREG(status.st_mode):
        return False
    entry.stamp, entry.settled = _stamp(status), _is_settled(status)
    with path.open("rb") as stream:
        return _sha256(stream) == entry.parsed.sha256


def _read_steadily(path: Path, parse: Callable[[IO[bytes], int], ParsedFile]) -> _Entry | None:
    """Hash and parse, again if the file changed meanwhile. None if it never holds still."""
    for attempt in range(_ATTEMPTS):
        time.sleep(0.2 * attempt)
        before = path.stat()
        if not stat.S_ISREG(before.st_mode):
            raise OSError("it is not an ordinary file")
        if before.st_size > limits.FILE_BYTES:
            raise OSError(f"it is over the limit of {limits.FILE_BYTES:,} bytes")
        settled = _is_settled(before)
        with path.open("rb") as stream:
            sha256 = _sha256(stream)
            parsed = parse(stream, before.st_size)
            if (settled or _sha256(stream) == sha256) and _stamp(path.stat()) == _stamp(before):
                parsed.sha256 = sha256
                return _Entry(parsed, _stamp(before), settled)
    return None


def _sha256(stream: IO[bytes]) -> str:
    stream.seek(0)
    return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]


def stamp_of(path: str) -> str | None:
    try:
        return _stamp(os.stat(path))  # noqa: PTH116 (a case may hold 100,000 files)
    except OSError:
        return None


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _is_settled(status: os.stat_result) -> bool:
    return time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) > _SETTLED_NS
