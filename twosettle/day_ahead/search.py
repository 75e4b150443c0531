"""Finds a commitment within the gap, and proves it.

The linear relaxation supplies the transmission rows, the loss factors, a lower bound and most of
the commitment. Rounding the rest often meets that bound. If not, branching on counts of units lifts
the bound, and HiGHS's full search is the last resort.
"""

import logging
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.branching import Tree
from twosettle.day_ahead.core import INTEGRAL, Core
from twosettle.day_ahead.diving import Dive
from twosettle.day_ahead.model import DayAheadModel
from twosettle.day_ahead.near_search import NearSearch
from twosettle.market.program import Deadlines, Search
from twosettle.market.solving import solve_roughly
from twosettle.threads import thread_pool

log = logging.getLogger(__name__)

NEARLY_FULL = 0.9  # limits loaded this far in the relaxation join the search from the start
MOST_FULL_SEARCHES = 4  # not counting those whose schedule met a new transmission limit
# A problem this small is worth an attempt at the exact optimum, whatever the gap.
SMALL_PROBLEM = 400
_EXACT_ATTEMPT: dict[str, Any] = {
    "mip_max_nodes": 300,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}
# With more choices than this, a search is slow to stop, so it waits until rounding has failed.
FEW_CHOICES = 8000
# Where a few large units leave the relaxation this far off, HiGHS's cuts close the gap faster.
LUMPY_CHOICES, LUMPY_GAP = 2000, 0.03
GRACE_S = 300  # the least time past the limit for a first schedule, its dispatch and its prices
MOST_TREES = 3
MOST_NODES = 400
NODES_BETWEEN_SEARCHES = 5


@dataclass(frozen=True)
class Proof:
    cost: float
    bound: float
    hit_time_limit: bool

    @property
    def gap(self) -> float:
        return (self.cost - self.bound) / max(abs(self.cost), 1)


class CommitmentSearch:
    def __init__(self, model: DayAheadModel, integers: Ints, mip_gap: float) -> None:
        self._model, self._program, self._gap = model, model.program, mip_gap
        self._integers = integers[self._program.lower[integers] < self._program.upper[integers]]
        self._lower = self._program.lower[self._integers]
        self._upper = self._program.upper[self._integers]
        limit_s = model.system.settings.time_limit_s
        self._deadline = time.monotonic() + limit_s
        self._program.deadlines = Deadlines(self._deadline, self._deadline + max(limit_s, GRACE_S))
        self._cost, self._bound = np.inf, -np.inf
        self._best: Floats = np.zeros(0)
        self._start: Floats | None = None
        self._understated = False

    def run(self, *, exact: bool = True) -> Proof:
        """Leaves the program solved, with the best commitment fixed."""
        model, program = self._model, self._program
        if not len(self._integers):
            doubt = model.solve(exact=exact)
            return Proof(program.objective, program.objective - doubt, False)
        self._overstatement = sum(steps.worst_overstatement() for steps in model.sloped)
        if len(self._integers) <= SMALL_PROBLEM:
            model.solve(exact=False)
            relaxed = self._take_relaxation(program.objective)
            self._search_all(mip_rel_gap=min(self._gap, 1e-7), **_EXACT_ATTEMPT)
        else:
            relaxed = self._search_core()
        self._search_until_proven()
        if not len(self._best):
            self._round_up(relaxed)
        if self._understated:
            for steps in model.sloped:
                steps.widen()
        self._fix(self._best)
        doubt = model.solve(exact=exact)
        proof = Proof(program.objective, min(self._bound, program.objective - doubt), False)
        return Proof(proof.cost, proof.bound, proof.gap > self._gap and not self._seconds_left())

    def _seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def _proven(self) -> bool:
        return self._cost - self._bound <= max(self._gap, 1e-9) * max(abs(self._cost), 1) < np.inf

    def _search_gap(self) -> float:
        """The gap less what steps can hide of sloped offers, and less a margin for losses."""
        hidden = self._overstatement / max(abs(self._bound), 1)
        gap = self._gap / 2 if self._understated else max(self._gap - hidden, self._gap / 4)
        return gap * (0.95 if self._model.has_losses else 1)

    def _take_relaxation(self, bound: float) -> Floats:
        self._bound = bound - self._overstatement
        for period in self._model.periods:
            period.grid_rows.secure(NEARLY_FULL)
        return self._program.values[self._integers]

    def _cutoff(self, cost: float) -> float:
        """The bound that would prove a schedule of this cost."""
        return cost * (1 - self._search_gap() * np.sign(cost))

    def _search_core(self) -> Floats:
        """Returns the relaxation's commitment."""
        model, program = self._model, self._program
        with thread_pool() as pool, ExitStack() as stack:
            near = NearSearch(program, self._integers, pool, self._deadline)
            stack.callback(near.abandon)
            core = Core(model, self._integers, pool, self._deadline)
            core.open(merge_twins=True)
            bound = core.relax(lambda: solve_roughly(program, model.periods), self._gap / 10)
            root, relaxed = program.basis, self._take_relaxation(bound)
            self._first_schedule(core, near, relaxed)
            is_lumpy = self._cost - self._bound > LUMPY_GAP * abs(self._cost)
            for _ in range(0 if is_lumpy and len(self._integers) <= LUMPY_CHOICES else MOST_TREES):
                if self._proven() or not self._seconds_left():
                    break
                program.basis = root
                # A tree that is done proves nothing if its schedule then meets new limits.
                if not self._branch(core, near):
                    break
        return relaxed

    def _first_schedule(self, core: Core, near: NearSearch, relaxed: Floats) -> None:
        if len(self._integers) <= FEW_CHOICES:
            self._begin(near, relaxed, None)
        dear = max(self._gap, 1e-3) * abs(self._bound)
        found = Dive(self._model, core, dear, self._deadline).run()
        if self._cutoff(found.cost) > self._bound:
            if not near.is_running:
                self._begin(near, relaxed, None)
            found = min(found, near.result(), key=lambda own: own.cost)
        near.abandon()
        self._evaluate(found.values)

    def _begin(self, near: NearSearch, relaxed: Floats, best: Floats | None) -> None:
        # On a network, a schedule costs a little more once its own losses and limits are known.
        share = 0.7 if self._model.system.grid.branches else 0.99
        target = self._bound + share * self._search_gap() * abs(self._bound)
        near.begin(relaxed, best, self._gap / 8, target)

    def _branch(self, core: Core, near: NearSearch) -> bool:
        """Lift the bound, and seek schedules near the nodes. True if a new one seemed proven."""
        best = Search(self._start, self._cost, self._bound)
        tree = Tree(self._model, core, self._bound, max(self._gap / 50, 1e-8))
        due = 0
        for number in range(MOST_NODES):
            if tree.is_done(cutoff := self._cutoff(best.cost)) or not self._seconds_left():
                break
            relaxed = tree.advance(cutoff)
            if near.is_running and number >= due and not tree.is_done(cutoff):
                best = min(best, near.result(), key=lambda own: own.cost)
                self._report(best.cost, tree.bound)
            if relaxed is not None and not near.is_running:
                tree.release()
                self._begin(near, relaxed, best.values)
                due = number + NODES_BETWEEN_SEARCHES
        log.debug("%d nodes", number)
        if tree.bound < self._cutoff(best.cost):
            best = min(best, near.result(), key=lambda own: own.cost)
        near.abandon()
        tree.release()
        self._bound = max(self._bound, tree.bound - self._overstatement)
        if best.cost >= self._cost:
            return False
        self._evaluate(best.values)
        return tree.bound >= self._cutoff(best.cost)

    def _search_until_proven(self) -> None:
        left = MOST_FULL_SEARCHES
        while left and not self._proven() and self._seconds_left():
            if self._overstatement > self._gap / 2 * abs(self._bound):
                self._understate_slopes()
            rows, cost, bound = self._program.row_count, self._cost, self._bound
            self._search_all(mip_rel_gap=self._search_gap())
            if self._program.row_count == rows:
                moved = (cost - self._cost) + (self._bound - bound)
                left = left - 1 if moved > 1e-7 * abs(bound) else 0

    def _understate_slopes(self) -> None:
        """The allowance for what steps can overstate would use up the gap, so do without it."""
        for steps in self._model.sloped:
            steps.understate()
        self._overstatement, self._understated = 0, True
        if len(self._best):
            self._fix(self._best)
            self._model.solve(exact=False)
            self._start = self._program.values

    def _search_all(self, **options: Any) -> None:
        self._program.set_bounds(self._integers, self._lower, self._upper)
        start = self._start
        if start is not None:
            start = np.pad(start, (0, len(self._program.cost) - len(start)))
        found = self._program.search(
            self._integers, start, time_limit=self._seconds_left(), **options
        )
        self._bound = max(self._bound, found.bound - self._overstatement)
        known = self._model.enforced_limits()
        self._evaluate(found.values)
        # Otherwise each search would move the same overload to another hour.
        self._model.enforce_in_every_hour(self._model.enforced_limits() - known)

    def _evaluate(self, values: Floats | None) -> None:
        """Dispatch a commitment securely, with its own losses, and keep it if it is the best."""
        if values is None:
            return
        commitment = np.round(values[self._integers])
        self._fix(commitment)
        self._model.solve(exact=False)
        cost = self._program.objective
        if self._understated:
            cost += sum(steps.understatement() for steps in self._model.sloped)
        if cost < self._cost:
            self._cost, self._best = cost, commitment
            self._start = self._program.values
        self._report(self._cost, self._bound)

    def _report(self, cost: float, bound: float) -> None:
        gap = Proof(cost, min(bound, cost), False).gap
        log.info(
            "%s: best schedule so far is within %.3f%% of the optimum",
            self._program.name,
            100 * gap,
        )

    def _fix(self, commitment: Floats) -> None:
        self._program.set_bounds(self._integers, commitment, commitment)
        self._program.reduce()

    def _round_up(self, relaxed: Floats) -> None:
        """Out of time with no schedule: take the first one that keeps the relaxation's units on."""
        for lower in (np.where(relaxed > 1 - INTEGRAL, 1.0, 0.0), self._lower):
            self._program.set_bounds(self._integers, lower, self._upper)
            seconds = max(self._program.deadlines.essential - time.monotonic(), 0)
            first: dict[str, Any] = {"mip_max_improving_sols": 1, "time_limit": seconds}
            self._evaluate(self._program.search(self._integers, **first).values)
            if len(self._best):
                return
        raise self._program.failure("no commitment within the units' limits was found in time")
