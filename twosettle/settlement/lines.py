"""The lines of the bill, from `lines.csv`. Charges are numbered 1xxx and credits 2xxx."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from twosettle.errors import Finding

OPERATOR = "OPERATOR"
# Load reconciliation, which a later month's statement carries.
LATE_LINES = (1400, 1410, 1420)


@dataclass(frozen=True)
class Line:
    name: str
    pjm_name: str  # empty where PJM is not known to use the number
    # `own` follows from an account's positions, `pool` from everyone's, `table` from a table of its
    # own and `rate` from a published rate. `other` rests on a quantity that no case holds.
    kind: str
    needs: str  # what a participant must bring: a table, or a rate on this basis


def _read() -> dict[int, Line]:
    text = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8")
    return {int(row.pop("line_item")): Line(**row) for row in csv.DictReader(text.splitlines())}


LINES = _read()
line_items = {number: line.name for number, line in LINES.items()}
POOLED_LINES = tuple(number for number, line in LINES.items() if line.kind == "pool")


def left_out_warning(billed: Iterable[int]) -> Finding:
    """What a participant's bill lacks, given the lines that rates and totals have filled."""
    lacking = sorted({number for number in POOLED_LINES if number < 9000}.difference(billed))
    names = ", ".join(f"{number} {line_items[number]}" for number in lacking)
    message = (
        f"Participant scope cannot know the pooled items, and leaves them out: {names}. "
        "FTR targets are shown as fully funded."
    )
    return Finding("participant_scope", message, "A published rate in rates bills one.", "warn")
