"""A smaller copy of a program, and the way between its columns and those of the whole."""

import threading
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.entries import ABSENT
from twosettle.market.program import Program, Search
from twosettle.market.reduction import Reduction


@dataclass(frozen=True)
class Basis:
    """A solution in the columns and rows of the whole, from which any copy can start."""

    values: Floats
    basic_columns: Flags
    basic_rows: Flags


@dataclass
class Part:
    """A copy without what the bounds rule out. Merged twins share a column, which is their mean."""

    program: Program
    columns: Ints  # those of the whole that it was made with
    rows: Ints
    column_of: Ints  # for each column of the whole, its column here or ABSENT
    row_of: Ints
    reduction: Reduction
    lower: Floats  # the bounds within which it stands for the whole
    upper: Floats
    merged: bool

    def __post_init__(self) -> None:
        self._spread = spread_of(self.column_of)
        self.members: Floats = self._spread.sum(axis=0)

    @property
    def spread(self) -> sparse.csr_array:
        """Columns of the whole by columns of the copy."""
        if self._spread.shape[0] != len(self.column_of):
            self._spread = spread_of(self.column_of)
        return self._spread

    def search(self, integers: Ints, stop: threading.Event, **options: float) -> Search:
        """As `Program.search`, in the columns of the whole. Any thread may run it."""
        columns = self.column_of[integers]
        found = self.program.search(columns[columns != ABSENT], None, stop, **options)
        return found if found.values is None else replace(found, values=self.spread @ found.values)

    def basis(self) -> Basis:
        """A row that was left out is slack."""
        columns, rows = np.split(self.program.basic(), [len(self.program.cost)])
        return Basis(
            self.spread @ self.program.values,
            np.append(columns, False)[self.column_of],
            np.append(rows, True)[self.row_of],
        )

    def start_from(self, basis: Basis) -> None:
        """Columns that are newer than the basis start at zero, and rows slack."""
        columns = np.minimum(self.columns, len(basis.values))
        rows = np.minimum(self.rows, len(basis.basic_rows))
        basic = (
            np.append(basis.basic_columns, False)[columns],
            np.append(basis.basic_rows, True)[rows],
        )
        self.program.start_from(np.concatenate(basic), np.append(basis.values, 0)[columns])


def spread_of(column_of: Ints) -> sparse.csr_array:
    kept = np.flatnonzero(column_of != ABSENT)
    shape = len(column_of), column_of.max() + 1
    return sparse.csr_array((np.ones(len(kept)), (kept, column_of[kept])), shape)
