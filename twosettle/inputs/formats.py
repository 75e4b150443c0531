"""Tells a file's format from its first bytes, since its name may lie, and unpacks archives."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

import polars as pl

from twosettle.inputs import limits
from twosettle.inputs.delimited import delimited_sheet
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.records import json_sheet, parquet_sheet
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.workbooks import workbook_sheets

SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".json"}
    | {".zip", ".gz"}
)
_GZIP, _ZIP, _XLS, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}


def is_litter(name: str) -> bool:
    """Hidden files, and what Excel and macOS leave beside real ones."""
    return name.startswith((".", "~$", "__MACOSX")) or name in ("Thumbs.db", "desktop.ini")


@contextmanager
def damage_explained() -> Iterator[None]:
    """Turns what the format libraries raise on a damaged file into an `UnreadableError`."""
    try:
        yield
    except (Exception, pl.exceptions.PanicException) as error:
        library = type(error).__module__.partition(".")[0].lstrip("_")
        damage = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RecursionError)
        if not isinstance(error, damage) and library not in (
            "pyarrow",
            "fastexcel",
            "pyo3_runtime",
        ):
            raise
        reason = str(error).partition("\n")[0][:120]
        message = f"It is damaged, incomplete or password-protected ({reason})."
        raise UnreadableError(message, "Save or download it again.") from None


def sheets_of(label: str, stream: IO[bytes], size_bytes: int) -> Iterator[Sheet]:
    """Each sheet must be read before the next is drawn."""
    start = _peek(stream)
    if start.startswith(_GZIP):
        yield from _packed(label, gzip.GzipFile(fileobj=stream), size_bytes)  # type: ignore[arg-type]
    elif start.startswith(_ZIP) and not _is_workbook(stream):
        yield from _members(label, stream, size_bytes)
    elif start.startswith(_PARQUET):
        yield parquet_sheet(label, stream)
    else:
        yield from _packed(label, stream, size_bytes)


def _peek(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(64)
    stream.seek(0)
    return start


def _is_workbook(stream: IO[bytes]) -> bool:
    with zipfile.ZipFile(stream) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _members(label: str, stream: IO[bytes], size_bytes: int) -> Iterator[Sheet]:
    with zipfile.ZipFile(stream) as archive:
        limits.hold(len(archive.infolist()), limits.ARCHIVE_MEMBERS, "files in an archive")
        limits.hold_expansion(sum(member.file_size for member in archive.infolist()), size_bytes)
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            path = PurePosixPath(member.filename)
            if path.suffix.lower() not in SUFFIXES or any(map(is_litter, path.parts)):
                continue
            try:
                unpacked = archive.open(member)
            except (RuntimeError, ValueError):
                message = f"`{member.filename}` needs a password or an unusual decompressor."
                raise UnreadableError(message, "Unpack it yourself.") from None
            with unpacked:
                yield from _packed(f"{label}/{member.filename}", unpacked, size_bytes)


def _packed(label: str, stream: IO[bytes], packed_bytes: int) -> Iterator[Sheet]:
    """The sheets of a stream that is cheap to read only forward."""

    def read(size: int) -> bytes:
        chunk = stream.read(size)
        limits.hold_expansion(stream.tell(), packed_bytes)
        return chunk

    start = _peek(stream)
    letters = start.translate(None, b"\0 \t\r\n\xef\xbb\xbf\xff\xfe")
    if letters[:9].lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise UnreadableError("It is a web page or XML, not a table.", "Download it again as CSV.")
    is_json = letters.startswith((b"{", b"[{", b"[]"))
    if not is_json and not start.startswith((_GZIP, _ZIP, _XLS, _PARQUET)):
        yield delimited_sheet(label, read)
        return
    whole = io.BytesIO()
    while whole.write(read(limits.BLOCK_BYTES)):
        limits.hold(whole.tell(), limits.WHOLE_FILE_BYTES, "bytes for its format", "Use CSV.")
    if is_json:
        yield json_sheet(label, whole.getvalue())
    elif start.startswith(_PARQUET):
        yield parquet_sheet(label, whole)
    elif start.startswith(_XLS) or (start.startswith(_ZIP) and _is_workbook(whole)):
        yield from workbook_sheets(label, whole.getvalue())
    else:
        raise UnreadableError("It is an archive inside an archive.", "Unpack the outer one.")
