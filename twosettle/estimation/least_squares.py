"""Weighted least squares by Gauss-Newton, on sparse normal equations."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from twosettle.estimation.equations import Equations
from twosettle.estimation.system import Floats

_MAX_ITERATIONS = 25
_TOLERANCE = 1e-8
_SMALL_STEP = 1e-3  # after one, the gain matrix has hardly changed and is kept
_WILD_STEP = 1e3


class NoEstimateError(Exception):
    """An interval's readings lead to no sound state. The text says why."""


@dataclass(frozen=True)
class Fit:
    """Rows are scaled by 1/sigma, so a good reading's error has unit variance."""

    state: Floats
    residuals: Floats
    jacobian: sparse.csr_array
    gain: SuperLU
    converged: bool


def factorise_gain(jacobian: sparse.csr_array) -> SuperLU:
    # The gain matrix is positive definite, so it needs no pivoting.
    return splu(
        sparse.csc_array(jacobian.T @ jacobian),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )


def fit(equations: Equations, values: Floats, weights: Floats, start: Floats) -> Fit:
    """The best state. Failing that, the first linear step, which still exposes a gross error."""
    state, first, size = start.copy(), None, np.inf
    for _ in range(_MAX_ITERATIONS):
        residuals = (values - equations.terms.values(state)) * weights
        jacobian = equations.jacobian(state, weights)
        if size > _SMALL_STEP:
            try:
                gain = factorise_gain(jacobian)
            except RuntimeError:
                break
        step = gain.solve(residuals @ jacobian)
        size = np.abs(step).max()
        state[equations.free] += step
        if size < _TOLERANCE:
            return Fit(state, residuals - jacobian @ step, jacobian, gain, converged=True)
        first = first or Fit(start, residuals - jacobian @ step, jacobian, gain, converged=False)
        if not size < _WILD_STEP:
            break
    if first is None or not np.isfinite(first.residuals).all():
        raise NoEstimateError("the readings do not determine the state")
    return first
