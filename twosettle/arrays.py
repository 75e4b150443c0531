"""Array types, and the step from table columns to arrays."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse
from threadpoolctl import threadpool_limits

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def floats(column: pl.Series, blank: float = np.nan) -> Floats:
    return column.cast(pl.Float64).fill_null(blank).to_numpy().copy()


def positions(column: pl.Series, names: Sequence[Any]) -> Ints:
    """Where each value stands in `names`. An unknown value is an error, never a dropped row."""
    if column.is_empty():
        return np.zeros(0, dtype=np.int64)
    found = column.replace_strict(list(names), list(range(len(names))), return_dtype=pl.Int64)
    return found.to_numpy().copy()


def scaled_rows(matrix: sparse.csr_array, scale: Floats | Flags) -> sparse.csr_array:
    """As a product with a diagonal matrix, which costs five times as much on a small one."""
    scaled = matrix.copy()
    scaled.data = scaled.data * np.repeat(scale, np.diff(scaled.indptr))
    scaled.eliminate_zeros()
    return scaled


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads cost more than they save on short vectors, and would let sums depend on the cores."""
    with threadpool_limits(1, user_api="blas"):
        yield
