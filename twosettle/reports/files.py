"""Names and writes report files, whatever an account is called."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from twosettle.errors import TwosettleError

_PLAIN = re.compile(r"\w([\w .-]*\w)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?")
_LONGEST_BYTES = 80


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A file name for each name, distinct even where the file system ignores case or accents.

    A plain name is kept. Any other gains `~` and a digest, and no plain name holds a `~`.
    """
    folded = {name: unicodedata.normalize("NFKC", name).upper().casefold() for name in names}
    uses = Counter(folded.values())
    return {
        name: name if uses[key] == 1 and _is_plain(name, key) else _with_digest(name)
        for name, key in folded.items()
    }


def _is_plain(name: str, folded: str) -> bool:
    fits = len(name.encode()) <= _LONGEST_BYTES
    return fits and bool(_PLAIN.fullmatch(name)) and not _WINDOWS_DEVICE.fullmatch(folded)


def _with_digest(name: str) -> str:
    readable = re.sub(r"\W+", "_", name).strip("_")[:24] or "account"
    return f"{readable}~{hashlib.sha256(name.encode()).hexdigest()[:12]}"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` once written, so nobody opens half a report.

    Its name is fixed, so the next run also clears what a killed one left.
    """
    scratch = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except BaseException as error:
        with suppress(OSError):
            scratch.unlink()
        if isinstance(error, OSError):
            raise TwosettleError(
                f"Cannot write {path}: {error.strerror or error}. Close the file if it is open, "
                "and check that its folder can be written to and has room."
            ) from error
        raise


def write_text(path: Path, text: str) -> Path:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
    return path
