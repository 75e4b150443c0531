"""A program that is solved through a smaller copy, while its bounds allow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.entries import ABSENT, Entries
from twosettle.market.part import Basis, Part, spread_of
from twosettle.market.program import Program
from twosettle.market.reduction import OwnRows, Reduction

WORTHWHILE_COLUMNS = 5000  # a smaller program is solved as fast whole


@dataclass(frozen=True)
class Twins:
    """For each own column and row, the first one of its kind."""

    column: Ints
    row: Ints


class ReducibleProgram(Program):
    """The resources' own rows come first. Rows that join resources are never left out."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._part: Part | None = None
        self._outdated = False
        self.basis: Basis | None = None  # where the next copy starts
        self.own_rows = self.own_columns = 0

    def seal(self, recut_columns: Ints, recut_rows: Ints, twins: Twins) -> None:
        """All rows so far are own rows. Only the recut ones will change, with those columns."""
        self.own_rows, self.own_columns = self.row_count, len(self.cost)
        self._recut_columns, self._recut_rows, self._twins = recut_columns, recut_rows, twins
        fixed = np.delete(np.arange(self.row_count), recut_rows)
        self._own = OwnRows(*self.read_rows(fixed), fixed)

    @property
    def joining_rows(self) -> Ints:
        return np.arange(self.own_rows, self.row_count)

    def part(self, lowest: Floats, highest: Floats, merge_twins: bool = False) -> Part:
        """A copy under these bounds on all columns. Twins must have equal bounds to be merged."""
        own = self.own_columns
        lower, upper = lowest[:own].copy(), highest[:own].copy()
        upper[self._recut_columns] = np.inf
        reduction = Reduction(self._own, lower, upper)
        first_column, first_row = np.arange(len(self.cost)), np.arange(self.row_count)
        if merge_twins:
            first_column[: len(self._twins.column)] = self._twins.column
            first_row[: len(self._twins.row)] = self._twins.row
            assert all((a == a[first_column]).all() for a in (lowest, highest, self.cost))
        is_open = np.append(~reduction.is_zero, np.ones(len(self.cost) - own, bool))
        columns, column_of = _numbered(is_open, first_column)
        changing = np.concatenate([self._recut_rows, self.joining_rows])
        is_open = np.zeros(self.row_count, bool)
        is_open[reduction.open_rows] = is_open[changing] = True
        rows, row_of = _numbered(is_open, first_row)

        copy, spread = Program(self.name), spread_of(column_of)
        copy.offset, copy.deadlines = self.offset, self.deadlines
        copy.add_columns(lowest[columns], highest[columns], self.cost @ spread)
        matrix, row_lower, row_upper = self.read_rows(rows)
        copy.add_rows(sparse.csr_array(matrix @ spread), row_lower, row_upper)
        return Part(copy, columns, rows, column_of, row_of, reduction, lower, upper, merge_twins)

    def reduce(self, merge_twins: bool = False) -> None:
        """Solve through a copy from now on. Loosening a bound that it relies on makes a new one."""
        if len(self.cost) < WORTHWHILE_COLUMNS:
            return
        self._part, self._outdated = self.part(self.lower, self.upper, merge_twins), False
        if self.basis is not None:
            self._part.start_from(self.basis)

    def solve(self) -> None:
        if not (part := self._current_part()):
            return super().solve()
        part.program.solve()
        return self._take(part)

    def solve_below(self, cutoff: float) -> bool:
        if not (part := self._current_part()):
            return super().solve_below(cutoff)
        if below := part.program.solve_below(cutoff):
            self._take(part)
        return below

    def _current_part(self) -> Part | None:
        if self._part and self._outdated:
            self.reduce()
        return self._part

    def _take(self, part: Part) -> None:
        self.basis = part.basis()
        self.values = self.basis.values

    def net_cost(self) -> Floats:
        """Each column's cost, less its worth at the duals of the joining rows."""
        solved, rows = self._part.program if self._part else self, self.joining_rows
        duals = np.zeros(self.row_count)
        duals[rows] = solved.row_duals()[self._part.row_of[rows] if self._part else rows]
        return self.reduced_costs(duals)

    def row_duals(self) -> Floats:
        if not (part := self._part):
            return super().row_duals()
        assert not part.merged
        duals = np.append(part.program.row_duals(), 0)[part.row_of]
        part.reduction.complete_duals(duals, self.reduced_costs(duals)[: self.own_columns])
        return duals

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - duals @ self.matrix()

    def _following(self) -> Part | None:
        return None if self._part is None or self._outdated else self._part

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike) -> Ints:
        if part := self._following():
            part.column_of = np.append(part.column_of, part.program.add_columns(lower, upper, cost))
        return super().add_columns(lower, upper, cost)

    def add_rows(
        self, rows: sparse.csr_array | Entries, lower: ArrayLike, upper: ArrayLike
    ) -> Ints:
        if part := self._following():
            matrix = rows.matrix(len(self.cost)) if isinstance(rows, Entries) else rows
            added = part.program.add_rows(sparse.csr_array(matrix @ part.spread), lower, upper)
            part.row_of = np.append(part.row_of, added)
        return super().add_rows(rows, lower, upper)

    def _change_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super()._change_bounds(columns, lower, upper)
        if part := self._following():
            own, kept = columns < self.own_columns, part.column_of[columns] != ABSENT
            looser = (lower[own] < part.lower[columns[own]]) | (
                upper[own] > part.upper[columns[own]]
            )
            self._outdated = bool(part.merged or looser.any() or (lower[~kept] > 0).any())
            part.program.set_bounds(part.column_of[columns[kept]], lower[kept], upper[kept])

    def _change_costs(self, columns: Ints, cost: Floats) -> None:
        super()._change_costs(columns, cost)
        if part := self._following():
            self._outdated, kept = part.merged, part.column_of[columns] != ABSENT
            part.program.set_costs(part.column_of[columns[kept]], cost[kept])

    def _change_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        assert rows.min() >= self.own_rows
        super()._change_row_bounds(rows, lower, upper)
        if part := self._following():
            part.program.set_row_bounds(part.row_of[rows], lower, upper)

    def _change_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        super()._change_coefficients(rows, columns, values)
        if part := self._following():
            self._outdated = part.merged and bool(rows.min() < self.own_rows)
            kept = (part.column_of[columns] != ABSENT) & (part.row_of[rows] != ABSENT)
            here = part.column_of[columns[kept]]
            # Columns that were added later have no twins.
            values = values[kept] * np.append(part.members, 1)[np.minimum(here, len(part.members))]
            part.program._change_coefficients(part.row_of[rows[kept]], here, values)


def _numbered(is_open: Flags, first: Ints) -> tuple[Ints, Ints]:
    """Those that the copy has, and where each of the whole is found in it."""
    kept = np.flatnonzero(is_open & (first == np.arange(len(first))))
    position = np.full(len(first), ABSENT)
    position[kept] = np.arange(len(kept))
    return kept, position[first]
