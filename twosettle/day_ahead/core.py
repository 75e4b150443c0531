"""Linear relaxations of a large commitment, solved over the choices that are in doubt.

At prices near the right ones, most units make the same choices. Those are fixed, and what is left
is a small program, the core. Its duals are offered to the units. What they could gain by acting
alone is the most that the fixing can have cost, which gives a true bound, and the choices that they
would change join the core.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.day_ahead.first_prices import commitments_near_the_prices
from twosettle.day_ahead.model import DayAheadModel
from twosettle.day_ahead.self_schedules import SelfSchedules

log = logging.getLogger(__name__)

INTEGRAL = 1e-6
MOST_ROUNDS = 60
GROWTH, LEAST_GROWTH = 0.3, 300  # the most choices admitted at once: a share of the core, or this


def fractional(values: Floats) -> Flags:
    return np.abs(values - np.round(values)) > INTEGRAL


@dataclass(frozen=True)
class Answer:
    bound: float
    commitment: Floats
    gain: Floats  # by unit, over its present schedule
    regret: Floats  # what the change would cost it at the usual prices


class Core:
    """`lower` and `upper` are bounds on `integers`, and differ where a choice is in doubt."""

    def __init__(
        self, model: DayAheadModel, integers: Ints, pool: Executor, deadline: float
    ) -> None:
        self.program, self.integers, self._deadline = model.program, integers, deadline
        self._unit_of_column = model.columns.unit_of_column
        self._of_units = integers < len(self._unit_of_column)
        self._online = integers[self._of_units]
        _, first, kind = np.unique(
            model.columns.twin_column[self._online], return_index=True, return_inverse=True
        )
        self._kind = first[kind]  # for each choice, the first of its twins'
        self._units = SelfSchedules(model, pool)
        self.lower = np.where(self._of_units, np.inf, self.program.lower[integers])
        self.upper = np.where(self._of_units, -np.inf, self.program.upper[integers])
        commitments, self._usual_cost = commitments_near_the_prices(
            model, self._units, self._online
        )
        for commitment in commitments:
            self._admit(np.ones(len(commitment), dtype=bool), commitment)

    def _admit(self, which: Flags, commitment: Floats) -> None:
        """What one twin may do, all may, so that they can be merged."""
        own, kind = self._of_units, self._kind
        lower, upper = self.lower[own], self.upper[own]
        np.minimum.at(lower, kind[which], np.floor(commitment[which] + INTEGRAL))
        np.maximum.at(upper, kind[which], np.ceil(commitment[which] - INTEGRAL))
        self.lower[own], self.upper[own] = lower[kind], upper[kind]

    def open(self, merge_twins: bool) -> None:
        """Put the program on the core."""
        self.program.set_bounds(self.integers, self.lower, self.upper)
        self.program.reduce(merge_twins)

    def offer_prices(self) -> Answer:
        """What the units would do at the duals of the solved program."""
        program, unit = self.program, self._unit_of_column
        net_cost, values = program.net_cost()[: len(unit)], program.values[: len(unit)]
        chosen = self._units.choose(net_cost)
        gain = np.bincount(unit, net_cost * (values - chosen)).astype(float)
        regret = np.bincount(unit, self._usual_cost[: len(unit)] * (chosen - values)).astype(float)
        return Answer(program.objective - gain.sum(), chosen[self._online], gain, regret)

    def widen(self, answer: Answer) -> bool:
        """Admit some of the choices in the answer. False if it has none that is new.

        A core that cannot meet the load has penalties for prices, at which every unit would start.
        So those come first that lose least at the usual prices, for what they gain at these.
        """
        unit, own = self._unit_of_column[self._online], self._of_units
        is_new = (answer.commitment < self.lower[own] - INTEGRAL) | (
            answer.commitment > self.upper[own] + INTEGRAL
        )
        is_new &= answer.gain[unit] > 1e-9 * abs(self.program.objective)
        if not is_new.any():
            return False
        rank = answer.regret[unit] / np.maximum(answer.gain[unit], 1e-12)
        room = max(LEAST_GROWTH, int(GROWTH * (self.upper > self.lower).sum()))
        self._admit(is_new & (rank <= np.sort(rank[is_new])[:room][-1]), answer.commitment)
        return True

    def relax(self, solve: Callable[[], object], tolerance: float, enough: float = np.inf) -> float:
        """A bound on the whole relaxation, within `tolerance` of it unless it reaches `enough`.

        The program is on the core with its twins merged, and is left solved.
        """
        for rounds_left in reversed(range(MOST_ROUNDS)):
            solve()
            cost, answer = self.program.objective, self.offer_prices()
            bound = answer.bound
            log.debug("%d in doubt: %.2f to %.2f", (self.upper > self.lower).sum(), bound, cost)
            close = bound >= min(cost - tolerance * abs(cost), enough)
            stopped = not rounds_left or time.monotonic() > self._deadline
            if close or stopped or not self.widen(answer):
                break
            self.open(merge_twins=True)
        return bound
