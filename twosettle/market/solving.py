"""The loops round a linear program: to a secure, balanced dispatch, and on to its prices."""

from collections.abc import Sequence

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.market.curves import OfferSteps
from twosettle.market.grid_rows import GridRows
from twosettle.market.period import Period
from twosettle.market.program import Program
from twosettle.market.sharing import LossSharing, share_ties
from twosettle.market.swaps import LEAST_GAIN, promising_swap_mw
from twosettle.network.losses import FACTOR_TOLERANCE

MOST_ROUNDS = 400
MOST_REFINEMENTS = 80
MOST_LOSS_ROUNDS = 40
MOST_SWAPS = 5
# Where losses divide the load, the MW are only as exact as the factors.
SHARED_TOLERANCE = 1e-7
# By then, what is left is the solvers' own error, and chasing it can cycle.
MOST_FINE_ROUNDS = 12
# A tangent between the vertices that close offers swing through gives a far tighter bound.
ROUGH_LOSS_STEPS = (0.5, 0.3)
NUDGE_MW = 2e-6


def solve_securely(
    program: Program,
    periods: Sequence[Period],
    steps: Sequence[OfferSteps],
    *,
    losses: bool,
    rough: bool = False,
) -> float:
    """Solve until no limit is missing and sloped offers are exact.

    With `losses`, they converge too, and ties are shared out unless only the `rough` cost matters.
    Returns the most that it can have cost if losses did not converge.
    """
    rough |= not losses
    doubt, duals = _converge(program, periods, steps, losses=losses, rough=rough)
    for _ in range(0 if rough else MOST_SWAPS):
        swaps_mw = [promising_swap_mw(program, period, duals) for period in periods]
        if all(swap_mw is None for swap_mw in swaps_mw):
            break
        cost = program.objective
        before = [(p.grid_rows.injection_mw(), p.grid_rows.moves_deg()) for p in periods]
        for period, (at_mw, at_deg), swap_mw in zip(periods, before, swaps_mw, strict=True):
            if swap_mw is not None:
                period.grid_rows.linearise(at_mw + swap_mw, at_deg)
        doubt, duals = _converge(program, periods, steps, losses=True, rough=False)
        if program.objective > cost - LEAST_GAIN:
            for period, point in zip(periods, before, strict=True):
                period.grid_rows.linearise(*point)
            return _converge(program, periods, steps, losses=True, rough=False)[0]
    return doubt


def _converge(
    program: Program,
    periods: Sequence[Period],
    steps: Sequence[OfferSteps],
    *,
    losses: bool,
    rough: bool,
) -> tuple[float, Floats]:
    """Also returns the duals, with `losses`."""
    grids, sharing = [period.grid_rows for period in periods], LossSharing(program, periods)
    refinements, loss_rounds, bound = 0, 0, -np.inf
    has_ties = False  # once sharing them has changed the flows, every round must

    def stands(tolerance: float) -> tuple[bool, bool]:
        secure = [rows.secure() for rows in grids]
        balanced = [rows.follow_losses(tolerance) for rows in grids if losses]
        return all(secure), all(balanced)

    for _ in range(MOST_ROUNDS):
        program.solve()
        if losses and not rough and _turn_dc_lines(program, grids):
            continue
        # Past the last round the factors freeze, and only the balance is closed.
        frozen, tolerance = loss_rounds > MOST_LOSS_ROUNDS, np.inf
        duals = program.row_duals() if losses else np.zeros(0)
        if losses and not frozen:
            bound = program.objective
            sharing.step(duals)
            has_ties |= sharing.are_free(duals)
            is_fine = sharing.is_needed and not rough and loss_rounds < MOST_FINE_ROUNDS
            tolerance = SHARED_TOLERANCE if is_fine else FACTOR_TOLERANCE
        refined = [group.refine() for group in steps if refinements < MOST_REFINEMENTS]
        fine = all(refined)
        refinements += not fine
        if has_ties and fine:
            share_ties(program, periods, duals, not sharing.is_needed)
        secure, balanced = stands(tolerance)
        if fine and secure and balanced and not (rough or has_ties):
            has_ties = share_ties(program, periods, duals, not sharing.is_needed)
            secure, balanced = stands(tolerance) if has_ties else (True, True)
        if fine and secure and balanced:
            return max(program.objective - bound, 0) if frozen else 0, duals
        loss_rounds += fine and secure
    raise program.failure(f"losses and limits had not settled after {MOST_ROUNDS} rounds")


def _turn_dc_lines(program: Program, grids: Sequence[GridRows]) -> bool:
    stuck = [rows for rows in grids if len(rows.dc_lines.idle_and_closed())]
    if not stuck:
        return False
    duals = program.row_duals()
    turned = [
        rows.dc_lines.turn(rows.worth(duals)[-len(rows.dc_lines.columns) :]) for rows in stuck
    ]
    return any(turned)


def solve_roughly(program: Program, periods: Sequence[Period]) -> None:
    """As `solve_securely`, but losses take only a few steps toward their balance."""
    solve_securely(program, periods, [], losses=False)
    for share in ROUGH_LOSS_STEPS:
        settled = [period.grid_rows.follow_losses(share=share) for period in periods]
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
