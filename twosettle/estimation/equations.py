"""Chosen quantities as functions of the state, with a sparse Jacobian of fixed pattern."""

import numpy as np
from scipy import sparse

from twosettle.estimation.grid import Terms
from twosettle.estimation.system import Flags, Floats


class Equations:
    def __init__(self, terms: Terms, free: Flags) -> None:
        self.terms, self.free = terms, free
        count, buses = terms.admittance.shape
        links, linear = terms.admittance.tocoo(), terms.linear.tocoo()
        self._link_bus = links.col
        self._link_factor = terms.part[links.row] * links.data.conj()
        self._link_terminal = terms.terminal[links.row]
        self._constants = linear.data

        # Each derivative has its slot in the matrix, so an iteration only adds up numbers.
        rows = np.concatenate([np.tile(links.row, 4), linear.row]).astype(np.int64)
        near, far = self._link_terminal, links.col
        columns = np.concatenate([far, near, buses + far, buses + near, linear.col])
        self._kept = np.flatnonzero(free[columns])
        width = int(free.sum())
        cells = rows[self._kept] * width + (np.cumsum(free) - 1)[columns[self._kept]]
        cells, self._slot = np.unique(cells, return_inverse=True)
        self._row, column = np.divmod(cells, width)
        self._indices = column.astype(np.int32)
        self._indptr = np.searchsorted(self._row, np.arange(count + 1)).astype(np.int32)
        self._shape = (count, width)

    def jacobian(self, state: Floats, weights: Floats) -> sparse.csr_array:
        """The derivatives by the free parts of the state, each row times its weight."""
        voltage = self.terms.voltages(state)
        near, far = self._link_terminal, self._link_bus
        magnitude = state[len(voltage) :]
        power = self._link_factor * voltage[near] * voltage[far].conj()
        derivatives = np.concatenate(
            [
                power.imag,
                -power.imag,
                power.real / magnitude[far],
                power.real / magnitude[near],
                self._constants,
            ]
        )
        data = np.bincount(self._slot, derivatives[self._kept], len(self._row)) * weights[self._row]
        return sparse.csr_array((data, self._indices, self._indptr), shape=self._shape)
