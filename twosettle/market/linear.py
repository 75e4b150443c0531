"""The columns and rows of a program, changed in place so that HiGHS keeps its basis."""

import tempfile
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twosettle.arrays import Floats, Ints
from twosettle.errors import SolveError
from twosettle.market.entries import Entries, stacked

_PLACES_A_COLUMN = 2**32  # a column and a row make one number, which sorts as a `csc_array` does


def set_option(highs: Any, name: str, value: Any) -> None:
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SolveError(f"HiGHS {highs.version()} refuses the option {name}. Upgrade highspy.")


def new_highs() -> Any:
    highs = highspy.Highs()
    set_option(highs, "output_flag", False)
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


class LinearModel:
    """It mirrors bounds and costs, and hands HiGHS only those that change.

    New columns, rows and coefficients wait until HiGHS is needed, as each call has a fixed cost.
    """

    def __init__(self, name: str, presolve: bool = True, scale: bool = True) -> None:
        """Presolve costs a small program more than it saves, and scaling costs some of them."""
        self.name = name
        self._solver = new_highs()
        if not presolve:
            set_option(self._solver, "presolve", "off")
        if not scale:
            set_option(self._solver, "simplex_scale_strategy", 0)
        self._sent_columns = self._sent_rows = 0
        self._changes: list[tuple[Ints, Floats]] = []  # of coefficients, by place
        self._waiting: list[sparse.csr_array | Entries] = []
        self._matrix: sparse.csc_array | None = None
        self.row_lower, self.row_upper = np.zeros(0), np.zeros(0)
        self.lower, self.upper, self.cost = np.zeros(0), np.zeros(0), np.zeros(0)
        self.offset = 0.0
        self.values = np.zeros(0)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    @property
    def _highs(self) -> Any:
        if self._sent_columns < len(self.cost):
            new, none = slice(self._sent_columns, None), np.zeros(0, dtype=np.int32)
            terms = self.cost[new], self.lower[new], self.upper[new]
            self._solver.addCols(len(terms[0]), *terms, 0, none, none, np.zeros(0))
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

    def failure(self, cause: str) -> SolveError:
        error = SolveError(f"The {self.name} could not be solved: {cause}.")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "instance.mps")
            self._highs.writeModel(str(path))
            error.instance_mps = path.read_bytes() if path.exists() else b""
        return error
