"""A first basis for the day-ahead problem, from the merit order.

From a cold start, most simplex steps only raise the price from zero, and each of them touches
every unit. If each hour may instead trade at a guessed price, the units are separate problems
and the steps are many times cheaper. Closing that trade then leaves few costly steps. The guess
affects only the speed.
"""

import logging

import numpy as np

from twosettle.arrays import Ints
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.program import Program

log = logging.getLogger(__name__)

# Below this many columns a cold start is as fast.
WORTHWHILE_COLUMNS = 5000
GUESSES = 14


def warm_start(model: DayAheadModel) -> None:
    program = model.program
    if len(program.cost) < WORTHWHILE_COLUMNS:
        return
    guesses = _merit_order_prices(model)
    trades = [p.grid_rows.trade_at(price) for p, price in zip(model.periods, guesses, strict=True)]
    for period in model.periods:
        period.reserve_rows.waive(np.ones(len(model.reserves.requirement_zone), dtype=bool))
    _improve_guesses(program, np.concatenate(trades), model.system.settings.unserved_penalty / 2)
    program.set_bounds(np.concatenate(trades), 0, 0)
    program.solve()
    log.debug("energy alone: %.2f", program.objective)
    for period in model.periods:
        period.reserve_rows.require()


def _improve_guesses(program: Program, trades: Ints, highest: float) -> None:
    """Raise the price of an hour that buys, and lower that of one that sells."""
    price, last = np.clip(program.cost[trades], -highest, highest), np.zeros(len(trades))
    step = np.full(len(trades), 0.1 * np.median(np.abs(price)))
    for _ in range(GUESSES):
        program.set_costs(trades, price)
        program.solve()
        log.debug("guess: %.2f", program.objective)
        buys = np.sign(program.values[trades])
        step *= np.where(buys * last < 0, 0.5, np.where(buys * last > 0, 1.2, 1))
        price, last = np.clip(price + buys * step, -highest, highest), buys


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
    return prices
