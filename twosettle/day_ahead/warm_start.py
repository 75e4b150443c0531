"""A first basis for the day-ahead problem, from the merit order.

From a cold start, most simplex steps only raise the price from zero, and each of them touches
every unit. If each hour may instead trade at a guessed price, the units are separate problems
and the steps are many times cheaper. Closing that trade then leaves few costly steps. The guess
affects only the speed.
"""

import numpy as np

from twosettle.day_ahead.model import DayAheadModel

# Below this many columns a cold start is as fast.
WORTHWHILE_COLUMNS = 5000


def warm_start(model: DayAheadModel) -> None:
    program = model.program
    if len(program.cost) < WORTHWHILE_COLUMNS:
        return
    trades = []
    for period, price in zip(model.periods, _merit_order_prices(model), strict=True):
        trades.append(period.grid_rows.trade_at(price))
        period.reserve_rows.waive(np.ones(len(model.reserves.requirement_zone), dtype=bool))
    program.solve()
    program.set_bounds(np.concatenate(trades), 0, 0)
    program.solve()
    for period in model.periods:
        period.reserve_rows.require()


def _merit_order_prices(model: DayAheadModel) -> list[float]:
    """Each hour's average cost at full output of the last unit that its fixed load needs."""
    horizon, program = model.horizon, model.program
    limits, columns = horizon.limits, model.columns
    capacity_mw = limits.max_mw * (program.upper[columns.online] > 0)
    full_cost = horizon.offers.curves.area(limits.max_mw) + model.system.fleet.no_load_cost
    average = full_cost / np.maximum(limits.max_mw, 1e-9)
    forced_mw = limits.min_mw * program.lower[columns.online]
    prices = []
    for hour, period in enumerate(model.periods):
        order = np.argsort(average[hour], kind="stable")
        stack_mw = forced_mw[hour].sum() + np.cumsum((capacity_mw - forced_mw)[hour, order])
        needed_mw = min(period.grid_rows.load_mw.sum(), stack_mw[-1])
        prices.append(average[hour, order[np.searchsorted(stack_mw, needed_mw)]])
    bound = model.system.settings.unserved_penalty / 2
    return np.clip(prices, -bound, bound).tolist()
