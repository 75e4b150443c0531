"""Files that survive a power cut, and are read only against their hash."""

import hashlib
import os
from pathlib import Path

from twosettle.store.database import WorkspaceError
from twosettle.store.records import StoredFile


def sha256_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_durably(path: Path, content: bytes | memoryview) -> None:
    """The catalogue must never name a file that a power cut could still take away."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def checked_bytes(root: Path, file: StoredFile) -> bytes:
    path = root / file.path
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content).hexdigest() != file.sha256:
        remedy = "Run `twosettle verify`, and restore the file from a backup."
        raise WorkspaceError(f"{path} is missing or was altered. {remedy}")
    return content
