"""Decides which quantities the readings leave open, so that only those are filled in."""

import numpy as np

from twosettle.estimation.equations import Equations
from twosettle.estimation.grid import Grid
from twosettle.estimation.least_squares import NoEstimateError, factorise_gain
from twosettle.estimation.system import Flags, Indices

_FAINT = 1e-3
_PASSES = 3
_MOVED = 1e-5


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
    """The fillable quantities that can change while every known one stays as it is.

    Pull faintly, at random, on each fillable quantity while holding the known ones at zero.
    Whatever the known ones determine stays put; the rest moves.
    """
    candidates = np.setdiff1d(fillable(grid, active_sources), known)
    equations = Equations(
        grid.skeleton.take(np.concatenate([known, candidates])), grid.free(active_sources)
    )
    weights = np.repeat([1, _FAINT], [len(known), len(candidates)])
    jacobian = equations.jacobian(grid.system.flat_state(), weights)
    try:
        gain = factorise_gain(jacobian)
    except RuntimeError:
        raise NoEstimateError("the readings do not determine the state") from None
    pulled = jacobian[len(known) :]
    moves = np.random.default_rng(0).standard_normal((len(candidates), 4))
    for _ in range(_PASSES):
        moves = pulled @ gain.solve(pulled.T @ moves)
    return candidates[np.abs(moves).max(axis=1, initial=0) > _MOVED]
