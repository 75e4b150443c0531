"""A rough search for the prices at which the units, each acting alone, would meet the load."""

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.model import DayAheadModel
from twosettle.day_ahead.self_schedules import SelfSchedules

ROUNDS = 20
KEPT_ROUNDS = 6


def commitments_near_the_prices(
    model: DayAheadModel, units: SelfSchedules, online: Ints
) -> tuple[list[Floats], Floats]:
    """Raise the price of what is short and lower the rest, by less each time that it turns.

    Returns the last few commitments, and each column's cost less its revenue at the last prices.
    """
    program = model.program
    balances = [period.grid_rows.balance_rows for period in model.periods]
    rows = np.concatenate([*balances, *(period.reserve_rows.rows for period in model.periods)])
    matrix, least, most = program.read_rows(rows)
    guesses = np.repeat(_merit_order_prices(model), [len(own) for own in balances])
    highest = model.system.settings.unserved_penalty / 2
    lowest = np.where(most > least, 0, -highest)
    prices = np.clip(np.pad(guesses, (0, len(rows) - len(guesses))), lowest, highest)
    steps = np.full(len(rows), max(0.1 * float(np.median(np.abs(guesses))), 1e-3))
    last, commitments = np.zeros(len(rows)), []
    for _ in range(ROUNDS):
        net_cost = program.cost - prices @ matrix
        chosen = units.choose(net_cost)
        # Bids and the like clear in full or not at all.
        values = np.where(net_cost < 0, program.upper, program.lower)
        values = np.nan_to_num(values, posinf=0, neginf=0)
        values[: len(chosen)], values[model.storage.mw] = chosen, 0
        commitments.append(chosen[online])
        short = np.sign(least - matrix @ values)
        steps *= np.select(
            [short * last < 0, (short * last > 0) & (prices > lowest)], [0.5, 1.4], 1
        )
        prices, last = np.clip(prices + short * steps, lowest, highest), short
    return commitments[-KEPT_ROUNDS:], net_cost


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
