"""Ex post, a unit that runs at its minimum for a constraint is given room to set the price."""

import numpy as np

from twosettle.arrays import Flags
from twosettle.market.availability import Status
from twosettle.market.notices import TRACE_MW
from twosettle.market.period import Dispatch
from twosettle.network.limits import Constraint
from twosettle.real_time.model import RealTimeModel

CENT = 0.01
# The share of a unit's output that must come off a supplied constraint.
LEAST_RELIEF = 0.05


def pinned_for_constraints(
    model: RealTimeModel, dispatch: Dispatch, binding: list[Constraint]
) -> tuple[Flags, list[Constraint]]:
    """Those units, and `binding` with any constraint that only their minimums keep slack."""
    limits, envelope = model.period.limits, model.envelope
    pinned = model.system.fleet.quick | (model.desk.state.runs.cause == "constraint")
    pinned &= dispatch.online & (limits.status == Status.ECONOMIC) & (limits.min_mw > 0)
    pinned &= (dispatch.unit_mw < limits.min_mw + TRACE_MW) & ~envelope.stopping
    if not pinned.any():
        return pinned, binding
    if model.desk.conditions.is_supplied:
        reliefs = [model.relief(own, dispatch.unit_mw) > LEAST_RELIEF for own in binding]
        return pinned & np.any(reliefs, axis=0), binding

    model.commit(dispatch.online, dispatch.online)
    model.lift_minimums(pinned)
    model.solve(exact=False)
    mw = model.units.mw(model.program.values)
    shadow_prices = model.grid_rows.marginal_costs(model.program.row_duals())[1]
    lift = sum(price * model.relief(own, mw) for own, price in shadow_prices.items())
    # A unit that would go to zero without its minimum runs for nothing.
    pinned &= (mw > TRACE_MW) & (lift > CENT)
    return pinned, list(dict.fromkeys([*binding, *shadow_prices])) if pinned.any() else binding
