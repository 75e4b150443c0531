"""A linear or mixed-integer program held in HiGHS, changed in place so that its basis is kept."""

import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.errors import SolveError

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


def _set_option(highs: Any, name: str, value: Any) -> None:
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SolveError(f"HiGHS {highs.version()} refuses the option {name}. Upgrade highspy.")


def _new_highs() -> Any:
    highs = highspy.Highs()
    _set_option(highs, "output_flag", False)
    return highs


def _spread(like: np.ndarray, *values: ArrayLike) -> list[Floats]:
    return [np.full(like.shape, value, dtype=float).ravel() for value in values]


class Program:
    """Minimises. It mirrors bounds and costs, and hands HiGHS only those that change."""

    def __init__(self, name: str, presolve: bool = True) -> None:
        """Presolve costs a small program more than it saves."""
        self.name = name
        self._highs = _new_highs()
        if not presolve:
            _set_option(self._highs, "presolve", "off")
        self.lower, self.upper, self.cost = np.zeros(0), np.zeros(0), np.zeros(0)
        self.offset = 0.0
        self.values = np.zeros(0)
        self.row_count = 0
        self.deadlines = Deadlines()

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike) -> Ints:
        shaped = np.broadcast_arrays(lower, upper, cost)[0]
        low, high, costs = _spread(shaped, lower, upper, cost)
        first, none = len(self.cost), np.zeros(0, dtype=np.int32)
        self._highs.addCols(len(costs), costs, low, high, 0, none, none, np.zeros(0))
        self.lower = np.concatenate([self.lower, low])
        self.upper = np.concatenate([self.upper, high])
        self.cost = np.concatenate([self.cost, costs])
        self.values = np.concatenate([self.values, np.zeros(len(costs))])
        return np.arange(first, len(self.cost)).reshape(shaped.shape)

    def add_rows(self, matrix: sparse.csr_array, lower: ArrayLike, upper: ArrayLike) -> Ints:
        rows = np.arange(self.row_count, self.row_count + matrix.shape[0])
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        status = self._highs.addRows(
            len(rows), *_spread(rows, lower, upper), matrix.nnz, starts, columns, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise self.failure("HiGHS refused a constraint")
        self.row_count += len(rows)
        return rows

    def read_rows(self, rows: Ints) -> tuple[sparse.csr_array, Floats, Floats]:
        """Their coefficients, and their lower and upper bounds."""
        ordered, back = np.sort(rows).astype(np.int32), np.argsort(np.argsort(rows))
        _, _, lower, upper, count = self._highs.getRows(len(rows), ordered)
        _, starts, columns, values = self._highs.getRowsEntries(len(rows), ordered)
        # highspy never returns an empty array.
        entries = values[:count], columns[:count], np.append(starts[: len(rows)], count)
        matrix = sparse.csr_array(entries, (len(rows), len(self.cost)))
        return matrix[back], lower[back], upper[back]

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = _spread(columns, lower, upper)
        flat = columns.ravel()
        changed = (self.lower[flat] != low) | (self.upper[flat] != high)
        if changed.any():
            self._change_bounds(flat[changed], low[changed], high[changed])

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        flat, costs = columns.ravel(), _spread(columns, cost)[0]
        changed = self.cost[flat] != costs
        if changed.any():
            self._change_costs(flat[changed], costs[changed])

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if rows.size:
            self._change_row_bounds(rows.ravel(), *_spread(rows, lower, upper))

    def set_coefficients(self, rows: Ints, columns: Ints, old: Floats, new: Floats) -> None:
        """Change the entries in which `new` differs from `old`, and update `old` to match."""
        changed = old != new
        if changed.any():
            entries = (np.broadcast_to(a, old.shape)[changed] for a in (rows, columns, new))
            self._change_coefficients(*entries)
            old[...] = new

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def _change_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def _change_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        change = self._highs.changeCoeff
        for row, column, value in zip(
            rows.tolist(), columns.tolist(), values.tolist(), strict=True
        ):
            change(row, column, value)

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
        _set_option(self._highs, "time_limit", seconds)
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
        _set_option(self._highs, "objective_bound", cutoff - self.offset)
        self._run(self.deadlines.optional)
        _set_option(self._highs, "objective_bound", np.inf)
        if self._highs.getModelStatus() in _NOT_BELOW:
            return False
        self._finish()
        return True

    def prefer_primal(self) -> None:
        """When only costs change, the last solution stays feasible and primal steps are fewer."""
        _set_option(self._highs, "simplex_strategy", 4)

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
        highs = _new_highs()
        highs.passModel(self._highs.getLp())
        highs.changeObjectiveOffset(self.offset)
        kinds = np.full(len(integers), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        highs.changeColsIntegrality(len(integers), integers.astype(np.int32), kinds)
        for name, value in options.items():
            _set_option(highs, name, value)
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

    def failure(self, cause: str) -> SolveError:
        error = SolveError(f"The {self.name} could not be solved: {cause}.")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "instance.mps")
            self._highs.writeModel(str(path))
            error.instance_mps = path.read_bytes() if path.exists() else b""
        return error
