"""Immutable Parquet files, named by their content."""

import hashlib
import os
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from twosettle.store.database import WorkspaceError
from twosettle.store.records import Role, StoredFile

if TYPE_CHECKING:
    import polars as pl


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


def write_table(
    folder: Path, day: date, role: Role, table: str, frame: "pl.DataFrame"
) -> StoredFile:
    """Write a table into a staging folder, under the name that it will have when published."""
    from io import BytesIO

    import polars as pl

    buffer = BytesIO()
    dated = frame.select(pl.repeat(day, pl.len(), dtype=pl.Date).alias("operating_day"), pl.all())
    # A fixed row group size keeps the bytes independent of how the frame was put together.
    dated.write_parquet(buffer, compression="snappy", row_group_size=250_000)
    sha256 = hashlib.sha256(buffer.getbuffer()).hexdigest()
    name = f"{'input_' if role == 'input' else ''}{table}-{sha256[:16]}.parquet"
    write_durably(folder / name, buffer.getbuffer())
    return StoredFile(role, table, f"days/{day}/{name}", sha256, frame.height)


def read_tables(root: Path, files: Iterable[StoredFile]) -> dict[str, "pl.DataFrame"]:
    """Read stored files back, each checked against its hash. Files of one table are joined."""
    import polars as pl

    from twosettle.contracts import input_contracts, result_contracts

    frames: dict[str, list[pl.DataFrame]] = {}
    for file in files:
        is_input = Path(file.path).name.startswith("input_")
        contracts = input_contracts() if is_input else result_contracts()
        contract = contracts[file.table_name.removeprefix("prior_")]
        stored = pl.read_parquet(_checked_bytes(root, file))
        frames.setdefault(file.table_name, []).append(contract.restore(stored))
    return {name: pl.concat(parts) for name, parts in frames.items()}


def _checked_bytes(root: Path, file: StoredFile) -> bytes:
    path = root / file.path
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content).hexdigest() != file.sha256:
        remedy = "Run `twosettle verify`, and restore the file from a backup."
        raise WorkspaceError(f"{path} is missing or was altered. {remedy}")
    return content
