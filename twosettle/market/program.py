"""Solves a linear or mixed-integer program in HiGHS."""

import threading
import time
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.linear import LinearModel, new_highs, set_option

_Status = highspy.HighsModelStatus
_NOT_BELOW = (_Status.kObjectiveBound, _Status.kInfeasible, _Status.kTimeLimit)


@dataclass(frozen=True)
class Search:
    """The outcome of a mixed-integer solve."""

    values: Floats | None
    cost: float
    bound: float


@dataclass(frozen=True)
class Deadlines:
    """On the monotonic clock."""

    optional: float = np.inf  # for `solve_below`, which a search can do without
    essential: float = np.inf  # for every other linear program


class Program(LinearModel):
    """Minimises."""

    deadlines = Deadlines()

    @property
    def objective(self) -> float:
        return float(self.cost @ self.values + self.offset)

    def solve(self) -> None:
        """Solve the linear program, from the last basis if there is one."""
        self._run(self.deadlines.essential)
        self._finish()

    def _run(self, deadline: float) -> None:
        # HiGHS's clock runs on from one solve to the next.
        seconds = self._highs.getRunTime() + max(deadline - time.monotonic(), 0)
        set_option(self._highs, "time_limit", seconds)
        self._highs.run()

    def _finish(self) -> None:
        if self._highs.getModelStatus() != _Status.kOptimal:
            self._highs.clearSolver()
            self._run(self.deadlines.essential)
        status = self._highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise self.failure("time ran out with no schedule. Raise time_limit_s")
        if status != _Status.kOptimal:
            raise self.failure(f"HiGHS ended with '{self._highs.modelStatusToString(status)}'")
        self.values = np.array(self._highs.getSolution().col_value)

    def solve_below(self, cutoff: float) -> bool:
        """As `solve`, but false once nothing can cost less than `cutoff`, or time runs out."""
        set_option(self._highs, "objective_bound", cutoff - self.offset)
        self._run(self.deadlines.optional)
        set_option(self._highs, "objective_bound", np.inf)
        if self._highs.getModelStatus() in _NOT_BELOW:
            return False
        self._finish()
        return True

    def prefer_primal(self) -> None:
        """When only costs change, the last solution stays feasible and primal steps are fewer."""
        set_option(self._highs, "simplex_strategy", 4)

    def basic(self) -> Flags:
        """For each column, then each row, whether it is in the basis."""
        found = self._highs.getBasicVariables()[1]
        flags = np.zeros(len(self.cost) + self.row_count, dtype=bool)
        flags[np.where(found < 0, len(self.cost) - 1 - found, found)] = True
        return flags

    def start_from(self, basic: Flags, values: Floats) -> None:
        """Begin the next solve near another program's solution. HiGHS mends the basis."""
        kind, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        statuses = np.array([kind.kLower, kind.kUpper, kind.kNonbasic, kind.kBasic], dtype=object)
        at_bound = np.append(self.upper - values < values - self.lower, np.full(self.row_count, 2))
        chosen = statuses[np.where(basic, 3, at_bound)].tolist()
        basis.col_status, basis.row_status = chosen[: len(values)], chosen[len(values) :]
        basis.alien = True
        self._highs.setBasis(basis)

    def row_duals(self) -> Floats:
        solution = self._highs.getSolution()
        if not solution.dual_valid:
            raise self.failure("HiGHS gave no duals")
        return np.array(solution.row_dual)

    def reduced_costs(self, duals: Floats) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

    def search(
        self,
        integers: Ints,
        start: Floats | None = None,
        stop: threading.Event | None = None,
        **options: Any,
    ) -> Search:
        """Solve with `integers` integral, on a copy, so that the linear program keeps its basis."""
        highs = new_highs()
        highs.passModel(self._highs.getLp())
        highs.changeObjectiveOffset(self.offset)
        kinds = np.full(len(integers), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        highs.changeColsIntegrality(len(integers), integers.astype(np.int32), kinds)
        for name, value in options.items():
            set_option(highs, name, value)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if stop is not None:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible.value:
            return Search(None, np.inf, -np.inf)
        values = np.array(highs.getSolution().col_value)
        return Search(values, info.objective_function_value, info.mip_dual_bound)
