"""Reads the factors that scale a base case's load, hour by hour."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from twosettle.errors import Finding, InputError
from twosettle.importers.text import read_text
from twosettle.market_time import OperatingDay

_MOST = 10  # anything larger is MW or a percentage


def hourly_factors(path: Path, days: Sequence[OperatingDay]) -> list[float]:
    """The file holds a factor for each clock hour, or one for each hour of `days`."""
    factors = _read(path)
    clock_hours = [day.to_local(hour).hour for day in days for hour in day.hours()]
    if len(factors) == len(clock_hours):
        return factors
    if len(factors) == 24:
        return [factors[hour] for hour in clock_hours]
    counts = " or ".join(map(str, sorted({24, len(clock_hours)})))
    raise InputError(f"{path} has {len(factors)} load factors. Give {counts}, one on each line.")


def _read(path: Path) -> list[float]:
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(row, line) for row, line in numbered if line.strip(' \t,;"')]
    separator = next((mark for mark in ";\t" if lines and mark in lines[-1][1]), ",")
    table = [(row, [c.strip().strip('"') for c in line.split(separator)]) for row, line in lines]
    header = ["factor"]
    while table and not any(re.match(r"[-+.]?\d", cell) for cell in table[0][1]):
        header = [name.lower() for name in table.pop(0)[1]]
    if "factor" not in header and len(header) > 2:
        raise InputError(f"{path} has several columns. Name the one to use `factor`.")
    column = header.index("factor") if "factor" in header else len(header) - 1

    findings, factors = [], []
    for row, cells in table:
        try:
            factors.append(_factor(cells, len(header), column))
        except ValueError as error:
            findings.append(Finding("load_shape", str(error), file=path.name, row=row))
    if factors and not findings and "hour" in header:
        findings += _order_faults([cells[header.index("hour")] for _, cells in table], path)
    if findings:
        raise InputError(f"Cannot read the load shape {path}.", findings)
    return factors


def _factor(cells: list[str], width: int, column: int) -> float:
    # `0,95` could be an hour and a factor, or a decimal comma. Only a header can tell.
    if len(cells) <= column or any(cells[width:]):
        raise ValueError(
            "Give one factor on each line, with a decimal point, or a header such as hour,factor."
        )
    try:
        factor = float(cells[column].replace(",", "."))
    except ValueError:
        factor = math.nan
    if not 0 <= factor <= _MOST:
        raise ValueError(f"'{cells[column]}' is not a factor of the base load, such as 0.95.")
    return factor


def _order_faults(hours: list[str], path: Path) -> list[Finding]:
    """Factors are taken in the order of the lines, so numbered hours must be in that order."""
    if not all(hour.isdecimal() for hour in hours):
        return []
    first = int(hours[0])
    if first <= 1 and [int(hour) for hour in hours] == list(range(first, first + len(hours))):
        return []
    return [Finding("load_shape", "The hours must count up from 0 or 1.", file=path.name)]
