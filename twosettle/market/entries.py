"""Small sparse matrices, put together from arrays. SciPy's checks cost more than solving them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twosettle.arrays import Floats, Ints

ABSENT = -1


class Entries(NamedTuple):
    """Some rows. Entries in the same place add up."""

    height: int
    row: Ints
    column: Ints
    value: Floats

    def matrix(self, width: int) -> sparse.csr_array:
        return sparse.csr_array((self.value, (self.row, self.column)), (self.height, width))

    def dense(self, width: int) -> Floats:
        cells = np.bincount(self.row * width + self.column, self.value, self.height * width)
        return np.asfortranarray(cells.reshape(self.height, width), dtype=float)


def entries(height: int, *terms: tuple[ArrayLike, Ints, ArrayLike]) -> Entries:
    """Each term is rows, columns and coefficients, in the shape of the columns or spread to it."""
    size = sum(columns.size for _, columns, _ in terms)
    row, column, value, end = np.empty(size, int), np.empty(size, int), np.empty(size), 0
    for term in terms:
        shape, start, end = term[1].shape, end, end + term[1].size
        for whole, part in zip((row, column, value), term, strict=True):
            whole[start:end].reshape(shape)[...] = part
    kept = (column != ABSENT) & (value != 0)
    return Entries(height, row[kept], column[kept], value[kept])


def stacked(parts: list[Entries]) -> Entries:
    firsts = np.cumsum([0, *(part.height for part in parts)])
    return Entries(
        int(firsts[-1]),
        np.concatenate([part.row + first for part, first in zip(parts, firsts, strict=False)]),
        np.concatenate([part.column for part in parts]),
        np.concatenate([part.value for part in parts]),
    )


class Columns(NamedTuple):
    """Some columns, laid out as in a `csc_array`."""

    data: Floats
    indices: Ints
    indptr: Ints


def evenly_filled(row: Ints, value: Floats, each: int = 1) -> Columns:
    """Columns with `each` entries apiece."""
    return Columns(value, row, np.arange(0, len(row) + 1, each))


def side_by_side(height: int, *parts: Columns | sparse.csc_array) -> sparse.csc_array:
    ends, filled = [np.zeros(1, dtype=np.int64)], 0
    for part in parts:
        ends.append(part.indptr[1:] + filled)
        filled += len(part.data)
    data, indices = (np.concatenate([getattr(p, n) for p in parts]) for n in ("data", "indices"))
    indptr = np.concatenate(ends)
    return sparse.csc_array((data, indices, indptr), (height, len(indptr) - 1))
