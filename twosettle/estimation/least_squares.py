"""Weighted least squares by Gauss-Newton, on sparse normal equations."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from twosettle.estimation.equations import Equations
from twosettle.estimation.system import Flags, Floats

_MAX_ITERATIONS = 25
_TOLERANCE = 1e-8
_CREEP_SIGMAS = 0.01  # an unobserved corner may still be drifting, by too little to matter
_SMALL_STEP = 1e-3  # after one, the gain matrix has hardly changed and is kept
_STEP_SHARES = 0.5 ** np.arange(10)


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

    def without_pull_of(self, rows: Flags) -> "Fit":
        """The residuals that would remain had those rows said what the fit now says."""
        if not rows.any():
            return self
        others = np.where(rows, 0, self.residuals)
        others -= self.jacobian @ self.gain.solve(others @ self.jacobian)
        return replace(self, residuals=others)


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

    def residuals_at(state: Floats) -> Floats:
        return (values - equations.terms.values(state)) * weights

    state, residuals, first, size = start, residuals_at(start), None, np.inf
    for iteration in range(1, _MAX_ITERATIONS + 1):
        jacobian = equations.jacobian(state, weights)
        if size > _SMALL_STEP:
            try:
                gain = factorise_gain(jacobian)
            except RuntimeError:
                break
        step = np.zeros(len(state))
        step[equations.free] = gain.solve(residuals @ jacobian)
        size, left = np.abs(step).max(), residuals - jacobian @ step[equations.free]
        creeping = iteration == _MAX_ITERATIONS and np.abs(residuals - left).max() < _CREEP_SIGMAS
        if size < _TOLERANCE or creeping:
            return Fit(state + step, left, jacobian, gain, converged=True)
        first = first or Fit(start, left, jacobian, gain, converged=False)
        # Far from the answer, a whole step can overshoot where few readings hold the state.
        for share in _STEP_SHARES:
            tried = residuals_at(state + share * step)
            if size < _SMALL_STEP or tried @ tried < residuals @ residuals:
                state, residuals = state + share * step, tried
                break
        else:
            break
    if first is None or not np.isfinite(first.residuals).all():
        raise NoEstimateError("the readings do not determine the state")
    return first
