"""The day-ahead pricing run: the commitment is fixed, but online fast-start units are relaxed."""

import numpy as np

from twosettle.arrays import Flags
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.availability import Status
from twosettle.market.entries import ABSENT
from twosettle.market.prices import Pricing
from twosettle.market.pricing_run import commitment_cost_share, run_pricing


def price_hours(model: DayAheadModel, hours: int) -> list[Pricing]:
    """Prices of the first `hours`. The model holds the solved dispatch run."""
    program, columns, settings = model.program, model.columns, model.system.settings
    online = program.values[columns.online] > 0.5
    fast_start = model.system.fleet.quick & (model.horizon.limits.status == Status.ECONOMIC)
    relaxed = online & fast_start & model.horizon.decided & settings.fast_start_pricing
    if relaxed.any():
        _relax(model, relaxed)
    for period in model.periods:
        period.grid_rows.charge(settings)
    program.set_costs(
        columns.steps, np.minimum(program.cost[columns.steps], settings.offer_price_cap)
    )
    for steps in model.sloped:
        steps.cap_prices(settings.offer_price_cap)
    # Next to a start, a stop or a relaxed hour, start and stop limits may close offer steps.
    initial = model.horizon.initial
    before = np.vstack([np.where(initial.known, initial.online, online[0]), online[:-1]])
    steady = online & ~relaxed
    changing = ~before | ~np.vstack([steady[0], steady[:-1]]) | ~np.vstack([steady[1:], steady[-1]])
    return run_pricing(
        model.system,
        program,
        model.coupling,
        model.periods,
        model.blocks,
        model.sloped,
        changing[:hours],
    )


def _relax(model: DayAheadModel, relaxed: Flags) -> None:
    program, columns, fleet = model.program, model.columns, model.system.fleet
    cap = model.system.settings.offer_price_cap
    program.set_bounds(columns.online[relaxed], 0, 1)
    for steps in model.sloped:
        steps.widen()
    start_cost = np.where(columns.start == ABSENT, 0, program.cost[columns.start])
    share = np.ones(relaxed.shape)
    for hour, period in enumerate(model.periods):
        chosen = relaxed[hour]
        period.reserve_rows.keep_online(chosen)
        share[hour] = commitment_cost_share(period, fleet.no_load_cost + start_cost[hour], cap)
        at_minimum = period.curves.area(period.limits.min_mw, cap)
        program.set_costs(
            columns.online[hour, chosen], (at_minimum + share[hour] * fleet.no_load_cost)[chosen]
        )
    program.set_costs(columns.start[relaxed], (share * start_cost)[relaxed])
    hour, unit, matched = columns.hot_starts.T
    program.set_costs(matched, program.cost[matched] * np.where(relaxed, share, 1)[hour, unit])
