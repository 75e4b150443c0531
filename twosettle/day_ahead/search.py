"""Finds a commitment within the gap, and proves it.

The linear relaxation supplies the transmission rows, the loss factors, a lower bound and most of
the commitment. A search among the choices that it left fractional often meets that bound. If not,
branching on counts of units lifts the bound, and HiGHS's full search is the last resort.
"""

import logging
import time
from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.branching import INTEGRAL, Tree, fractional
from twosettle.day_ahead.diving import dive
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.program import Search

log = logging.getLogger(__name__)

NEARLY_FULL = 0.9  # limits loaded this far in the relaxation join the search from the start
MOST_FULL_SEARCHES = 4
# A problem this small is worth an attempt at the exact optimum, whatever the gap.
SMALL_PROBLEM = 400
_EXACT_ATTEMPT = {
    "mip_max_nodes": 300,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}
NEAR_SEARCH_SIZE = 500
MOST_NODES = 400
NODES_PER_SEARCH = 4
_NEAR_SEARCH = {
    "mip_max_nodes": 50,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}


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
        self._deadline = time.monotonic() + model.system.settings.time_limit_s
        self._cost, self._bound = np.inf, -np.inf
        self._best: Floats = np.zeros(0)
        self._start: Floats | None = None

    def run(self) -> Proof:
        """Leaves the program solved, with the best commitment fixed."""
        model, program = self._model, self._program
        if not len(self._integers):
            model.solve(exact_slopes=True)
            return Proof(program.objective, program.objective, False)
        self._overstatement = sum(steps.worst_overstatement() for steps in model.sloped)
        model.solve(exact_slopes=False)
        relaxed = program.values[self._integers]
        self._bound = program.objective - self._overstatement
        log.debug("relaxation: %.2f, %d fractional", program.objective, fractional(relaxed).sum())
        basis = program.basis()
        for period in model.periods:
            period.grid_rows.secure(NEARLY_FULL)
        if len(self._integers) <= SMALL_PROBLEM:
            self._search_all(mip_rel_gap=min(self._gap, 1e-7), **_EXACT_ATTEMPT)
        else:
            program.perturb_costs(False)
            self._first_schedule()
            if not self._proven() and self._seconds_left():
                program.restore(basis)
                self._branch()
        for _ in range(MOST_FULL_SEARCHES):
            if self._proven() or not self._seconds_left():
                break
            self._search_all(mip_rel_gap=self._search_gap())
        if not len(self._best):
            self._round_up(relaxed)
        self._fix(self._best)
        model.solve(exact_slopes=True)
        proof = Proof(program.objective, min(self._bound, program.objective), False)
        return Proof(proof.cost, proof.bound, proof.gap > self._gap and not self._seconds_left())

    def _seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0)

    def _proven(self) -> bool:
        return self._cost - self._bound <= max(self._gap, 1e-9) * max(abs(self._cost), 1) < np.inf

    def _search_gap(self) -> float:
        """The gap less what steps can hide of sloped offers, and less a margin for losses."""
        hidden = self._overstatement / max(abs(self._bound), 1)
        lossy = any(period.grid_rows.losses.modelled for period in self._model.periods)
        return max(self._gap - hidden, self._gap / 4) * (0.95 if lossy else 1)

    def _first_schedule(self) -> None:
        """Few fractional choices are searched. Many are rounded, which scales better."""
        program = self._program
        program.solve()
        relaxed = program.values[self._integers]
        if fractional(relaxed).sum() > NEAR_SEARCH_SIZE:
            relaxed = dive(program, self._integers, self._deadline)
            log.debug("dive: %.2f", program.objective)
        whole = not fractional(relaxed).any()
        self._evaluate(program.values if whole else self._search_near(relaxed).values)

    def _search_near(self, relaxed: Floats) -> Search:
        """Search among the choices that `relaxed` leaves fractional."""
        free = fractional(relaxed)
        fixed = np.round(relaxed)
        lower, upper = np.where(free, self._lower, fixed), np.where(free, self._upper, fixed)
        self._program.set_bounds(self._integers, lower, upper)
        limits = {"mip_rel_gap": self._gap / 8, "time_limit": self._seconds_left()}
        limits["objective_target"] = self._bound + 0.7 * self._search_gap() * abs(self._bound)
        return self._program.search(self._integers, None, **limits, **_NEAR_SEARCH)

    def _branch(self) -> None:
        """Each few nodes, look for a better schedule near the most promising one."""
        self._program.set_bounds(self._integers, self._lower, self._upper)
        best = Search(None, self._cost, self._bound)
        gap = self._search_gap()
        tree = Tree(self._model, self._integers, lambda: best.cost * (1 - gap * np.sign(best.cost)))
        for number in range(1, MOST_NODES):
            if (node := tree.best) is None or not self._seconds_left():
                break
            if number % NODES_PER_SEARCH == 0 or not fractional(node.counts).any():
                tree.release()
                found = self._search_near(node.commitment)
                best = found if found.cost < best.cost else best
                self._report(best.cost, tree.bound)
            if tree.best is not None:
                tree.branch()
        tree.release()
        self._bound = max(self._bound, tree.bound - self._overstatement)
        self._evaluate(best.values)

    def _search_all(self, **options: float) -> None:
        self._program.set_bounds(self._integers, self._lower, self._upper)
        start = self._start
        if start is not None:
            start = np.pad(start, (0, len(self._program.cost) - len(start)))
        found = self._program.search(
            self._integers, start, time_limit=self._seconds_left(), **options
        )
        self._bound = max(self._bound, found.bound - self._overstatement)
        self._evaluate(found.values)

    def _evaluate(self, values: Floats | None) -> None:
        """Dispatch a commitment securely, with its own losses, and keep it if it is the best."""
        if values is None:
            return
        commitment = np.round(values[self._integers])
        self._fix(commitment)
        self._model.solve(exact_slopes=False)
        if self._program.objective < self._cost:
            self._cost, self._best = self._program.objective, commitment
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
        bounds = self._program.lower[self._integers], self._program.upper[self._integers]
        if not all(np.array_equal(bound, commitment) for bound in bounds):
            self._program.set_bounds(self._integers, commitment, commitment)
            self._model.expect_many_changes()

    def _round_up(self, relaxed: Floats) -> None:
        """Out of time with no schedule: take the first one that keeps the relaxation's units on."""
        for lower in (np.where(relaxed > 1 - INTEGRAL, 1.0, 0.0), self._lower):
            self._program.set_bounds(self._integers, lower, self._upper)
            self._evaluate(self._program.search(self._integers, mip_max_improving_sols=1).values)
            if len(self._best):
                return
        raise self._program.failure("no commitment satisfies the units' limits")
