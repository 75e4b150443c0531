"""Rounds a relaxation with many fractional units, a batch at a time, re-solving in between."""

import time

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.branching import fractional
from twosettle.market.program import Program

BATCH_SHARE = 0.25
LEAST_BATCH = 4
# Too few units cost a penalty and too many only their no-load, so rounding leans up.
ROUND_UP_FROM = 0.35


def dive(program: Program, integers: Ints, deadline: float) -> Floats:
    """Fix the clearest choices until none is fractional, and leave those bounds in place."""
    values = program.values[integers]
    while (left := np.flatnonzero(fractional(values))).size and time.monotonic() < deadline:
        up = values[left] >= ROUND_UP_FROM
        doubt = np.where(up, (1 - values[left]) / (1 - ROUND_UP_FROM), values[left] / ROUND_UP_FROM)
        batch = np.argsort(doubt, kind="stable")[: max(int(BATCH_SHARE * len(left)), LEAST_BATCH)]
        columns = integers[left[batch]]
        program.set_bounds(columns, up[batch], up[batch])
        if not program.solve_below(np.inf):
            # The roundings broke a minimum time. Staying online never does.
            program.set_bounds(columns, 1, 1)
            if not program.solve_below(np.inf):
                break
        values = program.values[integers]
    return values
