"""Parses each file once for each content, and makes sure that its hash is of what was parsed."""

import hashlib
import os
import stat
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from twosettle.contracts import Contract
from twosettle.errors import Finding
from twosettle.inputs import limits
from twosettle.inputs.parsing import ParsedFile, Request, parse_file
from twosettle.inputs.spool import Spooler
from twosettle.settings.reading import ReadingSettings

_ATTEMPTS = 3
# A file this young could change again within the same tick of a coarse file system's clock.
_SETTLED_NS = 2 * 10**9


@dataclass
class _Entry:
    parsed: ParsedFile
    stamp: tuple[int, ...]
    settled: bool


class CaseCache:
    """The parsed files of the case that this process read last."""

    def __init__(self, identity: tuple[Any, ...] = ()) -> None:
        self.identity = identity
        self.spooler = Spooler()
        self._entries: dict[str, _Entry] = {}

    def keep_only(self, labels: set[str]) -> None:
        self._entries = {k: entry for k, entry in self._entries.items() if k in labels}

    def parsed(
        self, path: Path, label: str, named: Contract | None, request: Request
    ) -> ParsedFile:
        try:
            entry = self._entries.pop(label, None)
            if not entry or entry.parsed.skipped & set(request.tables) or not _holds(entry, path):
                entry = None  # free the old rows first
                entry = _read_steadily(path, label, named, request)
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


def _read_steadily(
    path: Path, label: str, named: Contract | None, request: Request
) -> _Entry | None:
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
            parsed = parse_file(label, stream, before.st_size, named, request)
            if (settled or _sha256(stream) == sha256) and _stamp(path.stat()) == _stamp(before):
                parsed.sha256 = sha256
                return _Entry(parsed, _stamp(before), settled)
    return None


def _sha256(stream: IO[bytes]) -> str:
    stream.seek(0)
    return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _is_settled(status: os.stat_result) -> bool:
    return time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) > _SETTLED_NS
