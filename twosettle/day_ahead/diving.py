"""Rounds a relaxation, a batch of choices at a time, re-solving in between."""

import time

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.core import Core, fractional
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.program import Search
from twosettle.market.solving import solve_roughly

BATCH_SHARE = 0.25
# Too few units cost a penalty and too many only their no-load, so rounding leans up.
ROUND_UP_FROM = 0.35
# While a fraction that is rounded down only moves to the next unit, rounding leans further.
LEANING = 0.85
MOST_REPAIRS = 3


class Dive:
    """A step that costs more than `dear` is tried again with fewer choices."""

    def __init__(self, model: DayAheadModel, core: Core, dear: float, deadline: float) -> None:
        self._model, self._program, self._core = model, model.program, core
        self._dear, self._deadline = dear, deadline
        self._fixed = np.full(len(core.integers), np.nan)
        unit = model.columns.unit_of_column
        self._owner = np.append(unit, -1)[np.minimum(core.integers, len(unit))]

    def run(self) -> Search:
        """A whole commitment, unless the roundings lead to none or time runs out."""
        self._core.open(merge_twins=False)
        self._program.solve()
        for _ in range(MOST_REPAIRS):
            if not self._round_all():
                return Search(None, np.inf, -np.inf)
            values, before = self._program.values, self._program.objective
            solve_roughly(self._program, self._model.periods)
            if (cost := self._program.objective) - before <= self._dear / 4:
                break
            # New limits or losses have made it dear, so units that were turned away may return.
            self._fixed[self._fixed == 0] = np.nan
            self._widen()
            self._solve()
        return Search(values, cost, -np.inf)

    def _round_all(self) -> bool:
        threshold, fewest, cost = ROUND_UP_FROM, np.inf, -np.inf
        while time.monotonic() < self._deadline:
            values = self._program.values[self._core.integers]
            left = np.flatnonzero(fractional(values))
            if not len(left):
                return True
            idle = len(left) >= fewest and self._program.objective - cost < self._dear / 100
            threshold = threshold * LEANING if idle else min(threshold / LEANING, ROUND_UP_FROM)
            fewest, cost = min(fewest, len(left)), self._program.objective
            if not self._round(*self._clearest(left, values[left], threshold)):
                return False
        return False

    def _clearest(self, left: Ints, part: Floats, threshold: float) -> tuple[Ints, Floats]:
        up = part >= threshold
        doubt = np.where(up, (1 - part) / (1 - threshold), part / threshold)
        batch = np.argsort(doubt, kind="stable")[: max(int(BATCH_SHARE * len(left)), 2)]
        # Rounding one unit both ways at once can break its minimum times.
        _, first, unit = np.unique(self._owner[left[batch]], return_index=True, return_inverse=True)
        batch = batch[up[batch] == up[batch][first][unit]]
        return left[batch], up[batch].astype(float)

    def _round(self, choices: Ints, rounded: Floats) -> bool:
        """Fix as many of the first choices as is cheap. A dear one may go the other way."""
        cheap = self._program.objective + self._dear
        while (cost := self._try(choices, rounded, cheap)) > cheap and len(choices) > 1:
            self._fixed[choices] = np.nan
            third = slice((len(choices) + 2) // 3)
            choices, rounded = choices[third], rounded[third]
        if cost <= cheap or self._try(choices, 1 - rounded, cheap) < cost:
            return True
        return self._try(choices, rounded, np.inf) < np.inf

    def _try(self, choices: Ints, rounded: Floats, cheap: float) -> float:
        self._fixed[choices] = rounded
        cost = self._solve()
        # Other units may make up for a step well before it is dear.
        invite = cheap - self._dear / 2 < cost < np.inf
        return self._solve() if invite and self._widen() else cost

    def _widen(self) -> bool:
        return self._core.widen(self._core.offer_prices())

    def _solve(self) -> float:
        core, free = self._core, np.isnan(self._fixed)
        bounds = (np.where(free, own, self._fixed) for own in (core.lower, core.upper))
        self._program.set_bounds(core.integers, *bounds)
        return self._program.objective if self._program.solve_below(np.inf) else np.inf
