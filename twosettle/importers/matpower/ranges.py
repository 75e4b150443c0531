"""Gives a finite PMIN and PMAX to what the file leaves unbounded."""

import math

from twosettle.errors import Finding
from twosettle.importers.matpower.case_file import CaseFile, Record


def reach_mw(file: CaseFile, peak_factor: float) -> float:
    """Twice all that the case can draw or must inject, so that it never binds, losses included."""
    loads = sum(abs(bus["PD"]) * peak_factor + abs(bus["GS"]) for bus in file.bus)
    # An unbounded pump can take all that the bounded units make.
    ends = ("PMIN", "PMAX") if any(gen["PMIN"] == -math.inf for gen in file.gen) else ("PMIN",)
    units = sum(abs(gen[end]) for gen in file.gen for end in ends if math.isfinite(gen[end]))
    lines = sum(abs(line["LOSS0"]) for line in file.dcline)
    return max(1, math.ceil(2 * (loads + units + lines)))


def range_fault(record: Record) -> Finding | None:
    if record["PMIN"] > record["PMAX"]:
        return record.finding("PMIN", "It is above PMAX.")
    if record["PMIN"] == math.inf or record["PMAX"] == -math.inf:
        return record.finding("PMIN", "No finite power lies between it and PMAX.")
    return None


def finite_range(record: Record, reach: float) -> tuple[float, float]:
    low, high = record["PMIN"], record["PMAX"]
    low = min(-reach, high) if math.isinf(low) else low
    return low, max(reach, low) if math.isinf(high) else high
