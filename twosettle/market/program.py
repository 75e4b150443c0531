"""A linear or mixed-integer program held in HiGHS, changed in place so that its basis is kept."""

import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.errors import SolveError
from twosettle.market.entries import Entries, stacked

_Status = highspy.HighsModelStatus
_NOT_BELOW = (_Status.kObjectiveBound, _Status.kInfeasible, _Status.kTimeLimit)
_PLACES_A_COLUMN = 2**32  # a column and a row make one number, which sorts as a `csc_array` does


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


def _spread(shape: tuple[int, ...], *values: ArrayLike) -> Floats:
    spread = np.empty((len(values), *shape))
    for index, value in enumerate(values):
        spread[index] = value
    return spread.reshape(len(values), -1)


def _pass_on(change: Callable[..., object], sent: int, where: Ints, *values: Floats) -> None:
    """Only of the first `sent` columns or rows, which HiGHS has."""
    if sent and (count := np.count_nonzero(known := where < sent)):
        change(count, where[known].astype(np.int32), *(own[known] for own in values))


class Program:
    """Minimises. It mirrors bounds and costs, and hands HiGHS only those that change.

    New columns, rows and coefficients wait until HiGHS is needed, as each call has a fixed cost.
    """

    def __init__(self, name: str, presolve: bool = True, scale: bool = True) -> None:
        """Presolve costs a small program more than it saves, and scaling costs some of them."""
        self.name = name
        self._solver = _new_highs()
        if not presolve:
            _set_option(self._solver, "presolve", "off")
        if not scale:
            _set_option(self._solver, "simplex_scale_strategy", 0)
        self._sent_columns = self._sent_rows = 0
        self._changes: list[tuple[Ints, Floats]] = []  # of coefficients, by place
        self._waiting: list[sparse.csr_array | Entries] = []
        self._matrix: sparse.csc_array | None = None
        self.row_lower, self.row_upper = np.zeros(0), np.zeros(0)
        self.lower, self.upper, self.cost = np.zeros(0), np.zeros(0), np.zeros(0)
        self.offset = 0.0
        self.values = np.zeros(0)
        self.deadlines = Deadlines()

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def _highs(self) -> Any:
        if self._sent_columns < len(self.cost):
            new, none = slice(self._sent_columns, None), np.zeros(0, dtype=np.int32)
            columns = self.cost[new], self.lower[new], self.upper[new]
            self._solver.addCols(len(columns[0]), *columns, 0, none, none, np.zeros(0))
            self._sent_columns = len(self.cost)
        for is_entries, group in groupby(self._waiting, lambda rows: isinstance(rows, Entries)):
            parts: list[Any] = list(group)
            for matrix in [stacked(parts).matrix(len(self.cost))] if is_entries else parts:
                self._send_rows(matrix)
        self._waiting = []
        if self._changes:
            changes, self._changes = self._changes[::-1], []
            places, values = map(np.concatenate, zip(*changes, strict=True))
            places, latest = np.unique(places, return_index=True)
            columns, rows = np.divmod(places, _PLACES_A_COLUMN)
            for entry in zip(rows.tolist(), columns.tolist(), values[latest].tolist(), strict=True):
                self._solver.changeCoeff(*entry)
        return self._solver

    def _send_rows(self, matrix: sparse.csr_array) -> None:
        highs, count = self._solver, matrix.shape[0]
        new = slice(self._sent_rows, self._sent_rows + count)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._sent_rows += count
        bounds = self.row_lower[new], self.row_upper[new]
        status = highs.addRows(count, *bounds, matrix.nnz, starts, columns, matrix.data)
        if status == highspy.HighsStatus.kError:
            self._waiting, self._changes = [], []
            raise self.failure("HiGHS refused a constraint")

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike) -> Ints:
        first, shape = len(self.cost), np.broadcast(lower, upper, cost).shape
        low, high, costs = _spread(shape, lower, upper, cost)
        self.lower = np.concatenate([self.lower, low])
        self.upper = np.concatenate([self.upper, high])
        self.cost = np.concatenate([self.cost, costs])
        self.values = np.concatenate([self.values, np.zeros(len(costs))])
        return np.arange(first, len(self.cost)).reshape(shape)

    def add_rows(
        self, rows: sparse.csr_array | Entries, lower: ArrayLike, upper: ArrayLike
    ) -> Ints:
        first, count = self.row_count, rows.height if isinstance(rows, Entries) else rows.shape[0]
        low, high = _spread((count,), lower, upper)
        self.row_lower = np.concatenate([self.row_lower, low])
        self.row_upper = np.concatenate([self.row_upper, high])
        self._waiting.append(rows)
        return np.arange(first, first + count)

    def matrix(self) -> sparse.csc_array:
        """All the coefficients. It is kept up to date in place, since HiGHS is slow to give it."""
        if self._matrix is None or self._matrix.shape != (self.row_count, len(self.cost)):
            self._matrix = matrix = self._read_matrix()
            matrix.sort_indices()
            columns = np.repeat(np.arange(len(self.cost)), np.diff(matrix.indptr))
            self._places = columns * _PLACES_A_COLUMN + matrix.indices
        return self._matrix

    def _read_matrix(self) -> sparse.csc_array:
        highs, width = self._highs, len(self.cost)
        _, starts, rows, values = highs.getColsEntries(width, np.arange(width, dtype=np.int32))
        count = highs.getNumNz()  # highspy never returns an empty array
        entries = values[:count], rows[:count], np.append(starts[:width], np.int32(count))
        return sparse.csc_array(entries, (self.row_count, width))

    def read_rows(self, rows: Ints) -> tuple[sparse.csr_array, Floats, Floats]:
        """Their coefficients, and their lower and upper bounds."""
        return self.matrix().tocsr()[rows], self.row_lower[rows], self.row_upper[rows]

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if not columns.size:
            return
        low, high = _spread(columns.shape, lower, upper)
        flat = columns.ravel()
        changed = (self.lower[flat] != low) | (self.upper[flat] != high)
        if changed.any():
            self._change_bounds(flat[changed], low[changed], high[changed])

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        flat, costs = columns.ravel(), _spread(columns.shape, cost)[0]
        changed = self.cost[flat] != costs
        if changed.any():
            self._change_costs(flat[changed], costs[changed])

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if rows.size:
            self._change_row_bounds(rows.ravel(), *_spread(rows.shape, lower, upper))

    def set_coefficients(self, rows: Ints, columns: Ints, old: Floats, new: Floats) -> None:
        """Change the entries in which `new` differs from `old`, and update `old` to match."""
        changed = old != new
        if changed.any():
            entries = (np.broadcast_to(a, old.shape)[changed] for a in (rows, columns, new))
            self._change_coefficients(*entries)
            old[...] = new

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        _pass_on(self._solver.changeColsBounds, self._sent_columns, columns, lower, upper)

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost
        _pass_on(self._solver.changeColsCost, self._sent_columns, columns, cost)

    def _change_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self.row_lower[rows], self.row_upper[rows] = lower, upper
        _pass_on(self._solver.changeRowsBounds, self._sent_rows, rows, lower, upper)

    def _change_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        places = columns * _PLACES_A_COLUMN + rows
        self._changes.append((places, values))
        if self._matrix is not None:
            found = np.searchsorted(self._places, places)
            if (found < len(self._places)).all() and (self._places[found] == places).all():
                self._matrix.data[found] = values
            else:
                self._matrix = None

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
