"""Weighted least squares by Gauss-Newton, on sparse normal equations."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from twosettle.estimation.equations import Equations
from twosettle.estimation.system import Flags, Floats

_MAX_ITERATIONS = 40
_PATIENCE = 12  # a well observed state is found in about five iterations
_TOLERANCE = 1e-8
_ROUND_OFF = 1e-6  # a smaller step may change the misfit by less than its rounding error
_SETTLED_SIGMAS = 1  # a barely observed corner may swing for ever, by less than a meter could see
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
    drift: Floats | None = None  # if it did not converge, how far each part still moved

    def without_pull_of(self, rows: Flags) -> "Fit":
        """The residuals that would remain had those rows said what the fit now says."""
        if not rows.any():
            return self
        others = np.where(rows, 0, self.residuals)
        others -= self.jacobian @ self.gain.solve(others @ self.jacobian)
        return replace(self, residuals=others)


def factorise_gain(jacobian: sparse.csr_array, damping: Floats | None = None) -> SuperLU:
    gain = jacobian.T @ jacobian
    # The gain matrix is positive definite, so it needs no pivoting.
    return splu(
        sparse.csc_array(gain if damping is None else gain + sparse.diags_array(damping)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )


def fit(equations: Equations, values: Floats, weights: Floats, start: Floats) -> Fit:
    """The best state. Failing that, the first linear step, which still exposes a gross error."""

    def residuals_at(state: Floats) -> Floats:
        return (values - equations.terms.values(state)) * weights

    state, residuals, first, is_near = start, residuals_at(start), None, False
    step, damping = np.zeros(len(state)), None
    for iteration in range(1, _MAX_ITERATIONS + 1):
        jacobian = equations.jacobian(state, weights)
        if not is_near:
            try:
                gain = factorise_gain(jacobian, damping)
            except RuntimeError:
                break
        step[equations.free] = gain.solve(residuals @ jacobian)
        size, left = np.abs(step).max(), residuals - jacobian @ step[equations.free]
        if size < _TOLERANCE:
            return Fit(state + step, left, jacobian, gain)
        first = first or Fit(start, left, jacobian, gain)
        # Where few readings hold the state, a whole step can overshoot, even near the answer.
        for share in _STEP_SHARES:
            tried = residuals_at(state + share * step)
            if is_better := size < _ROUND_OFF or tried @ tried < residuals @ residuals:
                break
        is_slow = share < 1 or iteration > _PATIENCE
        if is_slow and not is_near and np.abs(residuals - left).max() < _SETTLED_SIGMAS:
            return Fit(state, left, jacobian, gain)
        if share < 1 and residuals @ residuals < 2 * left @ left:
            whole = residuals_at(state + step)
            damping = _stiffened(damping, step[equations.free], whole @ whole - left @ left)
        if is_better:
            state, residuals = state + share * step, tried
        elif not is_near:
            break
        is_near = size < _SMALL_STEP and share == 1 and iteration < _PATIENCE
    if first is None or not np.isfinite(first.residuals).all():
        raise NoEstimateError("the readings do not determine the state")
    return replace(first, drift=np.abs(step))


def _stiffened(damping: Floats | None, step: Floats, surprise: float) -> Floats:
    """Add the curvature that would have foretold a step's misfit, where the step was longest.

    One weak corner then no longer shortens the step of the whole network. The answer stays.
    """
    return (0 if damping is None else damping) + surprise * step**2 / (step**4).sum()
