"""Findings, and the errors that carry them to an exit status."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

Severity = Literal["refuse", "fall_back", "warn"]
_LONGEST_WORD = 240
_LONG_WORD = re.compile(rf"(?<!\S)\S{{{_LONGEST_WORD},}}")


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-most // 4 :]}"


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong or worth a warning, and where it is."""

    check: str
    message: str
    remedy: str = ""
    severity: Severity = "refuse"
    file: str | None = None
    row: int | None = None
    column: str | None = None
    start_utc: datetime | None = None
    account: str | None = None

    def __post_init__(self) -> None:
        # Messages quote users' cells and headings, which may be as long as a line.
        for name, most in (("message", 1500), ("remedy", 1500), ("column", _LONGEST_WORD)):
            if len(text := getattr(self, name) or "") > _LONGEST_WORD:
                words = _LONG_WORD.sub(lambda word: _cut(word[0], 80), text)
                object.__setattr__(self, name, _cut(words, most))

    def __str__(self) -> str:
        parts = (self.file, self.row and f"row {self.row}", self.column and f"column {self.column}")
        place = ", ".join(str(part) for part in parts if part)
        text = f"{self.message} {self.remedy}".strip()
        return f"{place}: {text}" if place else text


class TwosettleError(Exception):
    """A failure that is explained to the user without a traceback."""

    exit_status = 1

    def __init__(self, message: str, findings: Iterable[Finding] = ()) -> None:
        self.message = message
        self.findings = tuple(findings)
        super().__init__("\n".join([message, *(f"  {finding}" for finding in self.findings)]))

    def __reduce__(self) -> tuple[Any, ...]:
        # Errors cross process boundaries in a backfill.
        return type(self), (self.message, self.findings), self.__dict__


class InputError(TwosettleError):
    """Bad usage, or input that the ICC refused."""

    exit_status = 2


class MissingDataError(InputError):
    """Input whose only fault is that some of it is absent, so waiting may cure it."""


class ResultRefusedError(TwosettleError):
    """A result that the OCC refused."""

    exit_status = 3


class SolveError(TwosettleError):
    """The solver returned no usable answer. `instance_mps` holds the problem it was given."""

    instance_mps: bytes = b""
