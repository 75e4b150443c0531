"""Telemetry that comes every minute: one estimate for each scan, and their mean."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from twosettle.estimation.interval import Estimate
from twosettle.estimation.system import Indices

_MINUTES = 5


def scans(minutes: Indices, quantities: Indices) -> Iterator[tuple[int, Indices]]:
    """Each minute of one interval that brings readings, with the row in force for each meter.

    The rows are in the order of time. A slower meter holds its reading, and its first one also
    stands for the minutes before it. An interval without readings has one empty scan.
    """
    meters, in_force = np.unique(quantities, return_index=True)
    for minute in np.unique(minutes).tolist() or [0]:
        fresh = np.flatnonzero(minutes == minute)
        in_force[np.searchsorted(meters, quantities[fresh])] = fresh
        yield minute, in_force.copy()


def mean_of(minutes: Sequence[int], estimates: Sequence[Estimate]) -> Estimate:
    """Each counts until the next. Voltages, which the next interval starts from, are the last."""
    if len(estimates) == 1:
        return estimates[0]
    weights = np.diff([0, *minutes[1:], _MINUTES])
    return replace(
        estimates[-1],
        values=np.average([found.values for found in estimates], axis=0, weights=weights),
        filled=np.logical_or.reduce([found.filled for found in estimates]),
    )
