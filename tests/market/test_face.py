"""The quadratic step between a linear program's vertices."""

import numpy as np
from pytest import approx
from scipy import sparse

from twosettle.market.entries import entries
from twosettle.market.face import Face
from twosettle.market.program import Program


def test_a_row_without_bounds_is_passed_over_in_silence(capfd):
    program = Program("tie")
    program.add_columns(0, 10, np.ones(2))
    rows = sparse.csr_array([[1.0, 1.0], [1.0, 0.0]])
    program.add_rows(rows, [8, -np.inf], [8, np.inf])
    program.solve()
    both = np.arange(2)
    Face(program, np.ones(2, dtype=bool)).descend(program.values, entries(2, (both, both, 1)))
    assert program.values == approx([4, 4])
    assert capfd.readouterr() == ("", "")
