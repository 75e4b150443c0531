"""Compares names the way people type them."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

_UNIT = re.compile(r"[(\[]\s*(mwh?|\$|usd|(\$|usd)\s*/\s*mwh|h|hours|pu)\s*[)\]]\s*$", re.I)


@lru_cache(maxsize=4096)  # a header is compared with many names
def squash(name: str) -> str:
    """A name without its letter case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def spellings(heading: str) -> tuple[str, str]:
    """A heading squashed, with and without a unit such as `($/MWh)`."""
    return squash(heading), squash(_UNIT.sub("", heading))


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_squashed = {squash(candidate): candidate for candidate in known}
    matches = get_close_matches(squash(name)[:100], by_squashed, n=1, cutoff=cutoff)
    return by_squashed[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest name, or nothing."""
    match = nearest(name, known)
    return f"Did you mean `{match}`? " if match else ""


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
