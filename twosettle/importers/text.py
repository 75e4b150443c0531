"""Reads an importer's source file as text."""

import codecs
from pathlib import Path

from twosettle.errors import InputError


def read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        # Whatever the code page is, the numbers in it are ASCII.
        text = content.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Unpack it, or save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
