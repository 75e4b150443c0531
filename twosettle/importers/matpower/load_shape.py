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
    lines = [
        (row, line)
        for row, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip(' \t,;"')
    ]
    separator = next((mark for mark in ";\t" if lines and mark in lines[-1][1]), ",")
    table = [(row, _cells(line, separator)) for row, line in lines]
    header: list[str] = []
    while table and not re.match(r"[-+.\d]", table[0][1][-1]):
        header = table.pop(0)[1]
    findings, factors = [], []
    for row, cells in table:
        try:
            factors.append(_factor(cells, len(header or table[0][1]), bool(header)))
        except ValueError as error:
            findings.append(Finding("load_shape", str(error), file=path.name, row=row))
    if not findings and (hours := [cells[0] for _, cells in table if cells[1:]]):
        findings += _order_faults(hours, path)
    if findings:
        raise InputError(f"Cannot read the load shape {path}.", findings)
    return factors


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.rstrip(f"{separator} ").split(separator)]


def _factor(cells: list[str], width: int, has_header: bool) -> float:
    # Without a header, `0,95` could be an hour and a factor, or a factor with a decimal comma.
    if len(cells) != width or width > (2 if has_header else 1):
        raise ValueError(
            "Give one factor on each line, with a decimal point, or a header and then hour,factor."
        )
    try:
        factor = float(cells[-1])
    except ValueError:
        factor = math.nan
    if not 0 <= factor <= _MOST:
        raise ValueError(f"'{cells[-1]}' is not a factor of the base load, such as 0.95.")
    return factor


def _order_faults(hours: list[str], path: Path) -> list[Finding]:
    """Factors are taken in the order of the lines, so numbered hours must be in that order."""
    if not all(hour.isdecimal() for hour in hours):
        return []
    first = int(hours[0])
    if first <= 1 and [int(hour) for hour in hours] == list(range(first, first + len(hours))):
        return []
    return [Finding("load_shape", "The hours must count up from 0 or 1.", file=path.name)]
