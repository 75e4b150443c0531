"""At a negative price losses pay, so a dispatch that no small move improves may not be the best."""

import numpy as np

from twosettle.arrays import Floats
from twosettle.market.period import Period
from twosettle.market.program import Program

LEAST_GAIN = 1e-3  # $/h
MOST_UNITS = 200  # the nearest to the margin


def promising_swap_mw(program: Program, period: Period, duals: Floats) -> Floats | None:
    """By bus: the exchange of output between two places whose added losses would pay most."""
    rows, units, limits = period.grid_rows, period.units, period.limits
    if not rows.losses.modelled or not (paid := np.maximum(-rows.loss_prices(duals), 0)).any():
        return None
    mw, at = units.mw(program.values), program.values[units.output]
    online = program.values[units.online] > 0.5
    up_mw = np.minimum(program.upper[units.output] - at, limits.max_mw - mw) * online
    down_mw = np.minimum(at - program.lower[units.output], mw - limits.min_mw) * online
    lmp, bus = rows.worth(duals)[: len(mw)], rows.placement.indices[: len(mw)]
    sides = []
    for room_mw, sign in ((up_mw, 1), (down_mw, -1)):
        dearer = np.maximum(sign * (period.curves.price_at(mw + sign * room_mw / 2) - lmp), 0)
        able = np.flatnonzero(room_mw > 1e-3)
        able = able[np.argsort(dearer[able], kind="stable")[:MOST_UNITS]]
        if not len(able):
            return None
        # A unit brings along those at its bus that cost no more.
        along = (bus[able, None] == bus[able]) & (dearer[able] <= dearer[able, None])
        columns, back = np.unique(units.output[able], return_inverse=True)
        where, root, _ = rows.loss_curve(columns, paid)
        sides.append(
            (bus[able], along @ room_mw[able], dearer[able], root[:, np.argsort(where)[back]])
        )
    (more, more_mw, more_cost, rise), (less, less_mw, less_cost, fall) = sides
    island = rows.topology.island
    moved_mw = np.minimum.outer(more_mw, less_mw) * np.equal.outer(island[more], island[less])
    curve = np.add.outer((rise**2).sum(axis=0), (fall**2).sum(axis=0)) - 2 * rise.T @ fall
    gain = moved_mw * (curve * moved_mw / 2 - np.add.outer(more_cost, less_cost))
    if gain.max() < LEAST_GAIN:
        return None
    best = np.unravel_index(gain.argmax(), gain.shape)
    swap_mw = np.zeros(len(island))
    swap_mw[[more[best[0]], less[best[1]]]] = moved_mw[best], -moved_mw[best]
    return swap_mw
