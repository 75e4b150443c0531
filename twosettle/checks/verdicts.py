"""A check's verdict, and the one door to Great Expectations, which takes seconds to import."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType

import polars as pl

from twosettle.checks.catalogue import Check, Rule

MAX_FINDINGS = 1000  # for one check; the rest are counted


@dataclass(frozen=True)
class Verdict:
    passed: bool
    failures: int
    positions: list[int]  # of the first failing rows


# Judges each check by the column that bears its name.
Judge = Callable[[str, pl.DataFrame, Sequence[Check]], dict[str, Verdict]]


def great_expectations() -> ModuleType:
    from twosettle.checks import expectations

    return expectations


def by_suite(name: str, frame: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Verdict]:
    """A few values are judged first, and every row only if one of them fails."""
    library = great_expectations()
    if library.all_pass(name, [(check, _witnesses(check, frame[check.name])) for check in checks]):
        return {check.name: Verdict(True, 0, []) for check in checks}
    return library.validate(name, frame, checks)


def _witnesses(check: Check, values: pl.Series) -> pl.Series:
    """Values that fail a check if any does: a repeated key, each keyword, or the extremes."""
    kind = check.kind if isinstance(check, Rule) else "count"
    if kind == "key":
        repeats = (values != pl.int_range(len(values), eager=True)).arg_true().head(1)
        return values.gather([*repeats, *values.gather(repeats)] or [0])
    if kind == "keyword":
        return values.unique().cast(pl.String).sort()
    values = values.fill_nan(None) if values.dtype.is_float() else values
    return pl.Series([values.min(), values.max()], dtype=pl.Float64)


def at_once(name: str, frame: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Verdict]:
    """The same verdicts, to list what else is wrong with input that the reader has refused."""
    return {check.name: _verdict(check, frame[check.name]) for check in checks}


def _verdict(check: Check, values: pl.Series) -> Verdict:
    if not isinstance(check, Rule):
        return Verdict(values.item() == 0, values.item(), [])
    if check.kind == "key":
        failing = values.is_duplicated()
    elif check.column is None or check.kind == "known":
        failing = values != 0
    elif check.kind == "range":
        low, high = check.column.min, check.column.max
        values = values.fill_nan(None)
        failing = values != values.clip(low, high)
    else:
        failing = ~values.cast(pl.String).is_in(check.column.values)
    positions = failing.arg_true()
    return Verdict(positions.is_empty(), len(positions), positions.head(MAX_FINDINGS).to_list())
