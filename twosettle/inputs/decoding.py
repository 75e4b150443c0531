"""Turns text in any supported encoding into blocks of UTF-8 that end with a line."""

import codecs
import re
from collections.abc import Callable, Iterator

from twosettle.inputs import limits
from twosettle.inputs.limits import UnreadableError

_SAVE = "Save it as UTF-8."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FIRST_BYTES = 128 * 1024  # small, so that looking at a header is cheap


def decode(content: bytes) -> str:
    """A whole file as text."""
    rest = iter([content])
    return _utf8(b"".join(_chunks(lambda _: next(rest, b"")))).decode()


def text_blocks(read: Callable[[int], bytes]) -> Iterator[bytes]:
    pending, old_mac = b"", None
    for chunk in _chunks(read):
        if old_mac is None:
            old_mac = b"\r" in chunk[:-1] and chunk.count(b"\r") > 2 * chunk.count(b"\n") + 1
        if old_mac:
            chunk = chunk.replace(b"\r\n", b"\r").replace(b"\r", b"\n")
        pending += chunk
        end = _last_record_end(pending)
        _hold_lines(pending)
        # A short file is one block, even if its last line has no end.
        if end and 2 * len(pending) >= min(_FIRST_BYTES, limits.BLOCK_BYTES):
            yield _utf8(pending[:end])
            pending = pending[end:]
    if pending := pending.rstrip(b"\x1a"):  # the end-of-file mark of old Windows programs
        yield _utf8(pending if pending.endswith(b"\n") else pending + b"\n")


def _hold_lines(text: bytes) -> None:
    """Steps from one line break to the last within the limit, so that few are looked at."""
    start = 0
    while len(text) - start > limits.LINE_BYTES:
        start = text.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1
        if not start:
            remedy = "Check that it is a table, with a line for each row."
            limits.hold(len(text), limits.LINE_BYTES, "bytes in a line", remedy)


def _last_record_end(text: bytes) -> int:
    """Just past the last line break that is outside quotes, or failing that the last of all."""
    last = end = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    while quotes % 2 and end and last - end < limits.LINE_BYTES:
        earlier = text.rfind(b"\n", 0, end - 1) + 1
        quotes -= text.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 else end


def _chunks(read: Callable[[int], bytes]) -> Iterator[bytes]:
    """The file's bytes, with UTF-16 and UTF-32 already turned into UTF-8."""
    chunk = read(min(_FIRST_BYTES, limits.BLOCK_BYTES))
    encoding = _wide_encoding(chunk)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    try:
        while chunk:
            yield decoder.decode(chunk).encode() if decoder else chunk
            chunk = read(limits.BLOCK_BYTES)
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError:
        raise UnreadableError(f"It is damaged {encoding} text.", _SAVE) from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if sample[offset::2].count(0) > len(sample) / 3 and 0 not in sample[1 - offset :: 2]:
            return encoding
    return None


def _utf8(block: bytes) -> bytes:
    if b"\0" in block:
        raise UnreadableError("It holds bytes that are not text.", "Save or download it again.")
    if block.isascii():
        return block
    block = block.replace(codecs.BOM_UTF8, b"")  # files that were joined have several
    try:
        block.decode()
    except UnicodeDecodeError:
        return _from_windows_1252(block)
    return block


def _from_windows_1252(block: bytes) -> bytes:
    # A name spelt in two encodings would become two accounts.
    if re.search(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]", block):
        raise UnreadableError("It mixes UTF-8 with another encoding.", _SAVE)
    # Western text has no long runs of accented letters, but other code pages decode to them.
    if re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}", block):
        raise UnreadableError("It is not UTF-8, UTF-16 or Windows-1252 text.", _SAVE)
    return block.decode("cp1252").encode()
