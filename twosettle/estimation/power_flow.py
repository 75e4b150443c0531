"""An AC power flow by Newton's method, in which an island's units share the slack."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from twosettle.estimation.equations import Equations
from twosettle.estimation.grid import Grid
from twosettle.estimation.system import BASE_MVA, Floats

_MAX_ITERATIONS = 20
_TOLERANCE = 1e-10


def solve(grid: Grid, source_mw: Floats, slack: Floats, load_mw: Floats) -> Floats | None:
    """Every quantity in its own unit, or None if there is no solution.

    Sources make up an island's mismatch in proportion to `slack`. A bus with a setpoint holds it,
    without reactive limits. In an island that has none, the sources hold 1 per unit.
    """
    system, live, island = grid.system, grid.live, grid.island
    count, span = system.bus_count, system.span
    has_setpoint = system.setpoint_pu > 0
    by_default = (np.bincount(island, has_setpoint, count) == 0)[island]
    holds = live & (has_setpoint | (by_default & (system.at_buses(slack) > 0)))
    at_live, at_loose = np.flatnonzero(live), np.flatnonzero(live & ~holds)
    rows = [span["injection_mw"].start + at_live, span["injection_mvar"].start + at_loose]
    wanted_mw, wanted_mvar = system.at_buses(source_mw) - load_mw, -load_mw * system.mvar_per_mw
    wanted = np.concatenate([wanted_mw[at_live], wanted_mvar[at_loose]]) / BASE_MVA

    # The unknowns are the angles, the voltages, and each island's mismatch at its first bus.
    terms = grid.terms.take(np.concatenate(rows))
    total = np.bincount(island[system.source_bus], slack, count)[island[system.source_bus]]
    shares = np.divide(slack, total, out=np.zeros(len(slack)), where=total > 0)
    cells = (np.arange(len(at_live)), 2 * count + island[at_live])
    linear = sparse.csr_array((-system.at_buses(shares)[at_live], cells), (len(wanted), 3 * count))
    free = np.concatenate([live & ~grid.is_reference, live & ~holds, grid.is_reference])
    voltages = np.where(has_setpoint, system.setpoint_pu, 1)
    start = np.concatenate([grid.idle_state[:count], voltages, np.zeros(count)])
    state = _newton(Equations(replace(terms, linear=linear), free), wanted, start)
    if state is None:
        return None
    outputs = source_mw / BASE_MVA + shares * state[2 * count + island[system.source_bus]]
    outputs *= live[system.source_bus]
    return grid.terms.values(np.concatenate([state[: 2 * count], outputs])) * system.scale


def _newton(equations: Equations, wanted: Floats, state: Floats) -> Floats | None:
    for _ in range(_MAX_ITERATIONS):
        mismatch = wanted - equations.terms.values(state)
        if np.abs(mismatch).max() < _TOLERANCE:
            return state
        try:
            jacobian = splu(equations.jacobian(state, np.ones(len(wanted))).tocsc())
        except RuntimeError:
            return None
        state[equations.free] += jacobian.solve(mismatch)
    return None
