"""Decides which quantities the readings leave open, so that only those are filled in."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from twosettle.estimation.equations import Equations
from twosettle.estimation.grid import Grid
from twosettle.estimation.least_squares import NoEstimateError, factorise_gain
from twosettle.estimation.system import Flags, Indices

_FAINT = 1e-3
_PASSES = 3
_MOVED = 1e-5
_PROBES = 16
_MAGNIFIED = 50  # times a meter's error


def fillable(grid: Grid, active_sources: Flags) -> Indices:
    """Quantities that have an expected value, and that together determine the state."""
    system = grid.system
    holds_voltage = (system.setpoint_pu > 0) | (system.at_buses(active_sources) > 0)
    chosen = np.zeros(system.quantity_count, bool)
    chosen[system.span["load_mw"]] = grid.live
    chosen[system.span["voltage_pu"]] = grid.live & holds_voltage
    chosen[system.span["injection_mvar"]] = grid.live & ~holds_voltage
    chosen[system.sources] = active_sources & grid.live[system.source_bus]
    return np.flatnonzero(chosen)


def undetermined(grid: Grid, active_sources: Flags, known: Indices) -> Indices:
    """The fillable quantities that the known ones leave open, or all but open."""
    candidates = np.setdiff1d(fillable(grid, active_sources), known)
    rows, free = np.concatenate([known, candidates]), grid.free(active_sources)
    weights = np.repeat([1, _FAINT], [len(known), len(candidates)])
    random = np.random.default_rng(0)

    # Pull faintly, at random, on each candidate while holding the known ones at zero. Whatever
    # they determine stays put; the rest moves.
    jacobian = Equations(grid.skeleton.take(rows), free).jacobian(grid.system.flat_state(), weights)
    gain, pulled = _gain(jacobian), jacobian[len(known) :]
    moves = random.standard_normal((len(candidates), 4))
    for _ in range(_PASSES):
        moves = pulled @ gain.solve(pulled.T @ moves)
    is_open = np.abs(moves).max(axis=1, initial=0) > _MOVED

    # Across very unlike impedances, a quantity may be determined only by magnifying every error.
    jacobian = Equations(grid.terms.take(rows), free).jacobian(grid.idle_state, weights)
    noise = random.standard_normal((len(rows), _PROBES))
    errors = jacobian[len(known) :] @ _gain(jacobian).solve(jacobian.T @ noise) / _FAINT
    return candidates[is_open | (np.sqrt((errors**2).mean(axis=1)) > _MAGNIFIED)]


def _gain(jacobian: sparse.csr_array) -> SuperLU:
    try:
        return factorise_gain(jacobian)
    except RuntimeError:
        raise NoEstimateError("the readings do not determine the state") from None
