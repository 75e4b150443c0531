"""The loops round a linear program: to a secure, balanced dispatch, and on to its prices."""

from collections.abc import Sequence

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.market.curves import OfferSteps
from twosettle.market.period import Period
from twosettle.market.program import Program

MOST_ROUNDS = 400
MOST_REFINEMENTS = 80
ROUGH_LOSS_ROUNDS = 2
NUDGE_MW = 2e-6


def solve_securely(
    program: Program, periods: Sequence[Period], steps: Sequence[OfferSteps], *, losses: bool
) -> None:
    """Solve until no limit is missing, sloped offers are exact and, if asked, losses balance."""
    refinements = 0
    for _ in range(MOST_ROUNDS):
        program.solve()
        settled = True
        for period in periods:
            rows = period.grid_rows
            settled &= rows.secure() and (not losses or rows.follow_losses())
        if refinements < MOST_REFINEMENTS:
            fine = [group.refine() for group in steps]
            refinements += not all(fine)
            settled &= all(fine)
        if settled:
            return
    raise program.failure(f"losses and limits had not settled after {MOST_ROUNDS} rounds")


def solve_roughly(program: Program, periods: Sequence[Period]) -> None:
    """As `solve_securely`, but losses take only a few steps toward their balance."""
    solve_securely(program, periods, [], losses=False)
    for _ in range(ROUGH_LOSS_ROUNDS):
        settled = [period.grid_rows.follow_losses() for period in periods]
        if all(settled):
            return
        solve_securely(program, periods, [], losses=False)


def solve_for_prices(
    program: Program, periods: Sequence[Period], steps: Sequence[OfferSteps], unit_bus: Ints
) -> Floats:
    """The duals of the pricing run.

    Where load sits exactly on the edge of a step, any price between two offers is a valid dual.
    A trace of extra load picks the cost of the next MW. If that MW could only come at a penalty,
    the last MW is priced instead; if neither can move, the dearest offer in use.
    """
    for period in periods:
        period.grid_rows.nudge(np.full(period.grid_rows.topology.island_count, NUDGE_MW))
    solve_securely(program, periods, steps, losses=False)
    on_edge = [period for period in periods if _lower_at_penalty(program, period)]
    if on_edge:
        solve_securely(program, periods, steps, losses=False)
        rigid = [period for period in on_edge if _anchor(program, period, unit_bus)]
        if rigid:
            solve_securely(program, periods, steps, losses=False)
    return program.row_duals()


def _is_trace(mw: Floats) -> np.ndarray:
    return (mw > NUDGE_MW / 100) & (mw < NUDGE_MW * 10)


def _lower_at_penalty(program: Program, period: Period) -> bool:
    rows = period.grid_rows
    elsewhere = np.concatenate([rows.violations_mw(), period.reserve_rows.unmet_mw()])
    at_penalty = _is_trace(program.values[rows.unserved]) | _is_trace(elsewhere).any()
    if at_penalty.any():
        rows.nudge(np.where(at_penalty, -NUDGE_MW, NUDGE_MW))
    return bool(at_penalty.any())


def _anchor(program: Program, period: Period, unit_bus: Ints) -> bool:
    rows, values = period.grid_rows, program.values
    rigid = np.flatnonzero(_is_trace(values[rows.surplus]))
    price = period.curves.price_at(period.units.mw(values))
    for island in rigid:
        here = rows.topology.island[unit_bus] == island
        in_use, idle = (
            price[here & (values[period.units.online] > 0)],
            price[here & period.limits.available],
        )
        anchor = in_use.max() if len(in_use) else idle.min() if len(idle) else 0
        program.set_costs(rows.surplus[[island]], -anchor)
        program.set_bounds(rows.surplus[[island]], 0, 10 * NUDGE_MW)
    return bool(len(rigid))
