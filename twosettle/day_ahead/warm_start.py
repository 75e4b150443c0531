"""A first basis for the day-ahead problem, from prices found unit by unit.

From a cold start, most simplex steps only move prices toward their level, and each step touches
every unit. If each hour may instead trade energy and reserve at given prices, the units are
separate problems and steps are many times cheaper. So the prices are found first, by Dantzig-Wolfe
decomposition within a trust region. Closing the trade then leaves few costly steps. None of this
affects the optimum.
"""

import logging

import numpy as np
from scipy import sparse

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.program import Program

log = logging.getLogger(__name__)

WORTHWHILE_COLUMNS = 5000  # below this a cold start is as fast
FEELING_ROUNDS = 12
COLUMNS_PER_ROUND = 15_000  # the larger the problem, the more a further round saves
MOST_ROUNDS = 40
CLOSE_ENOUGH = 5e-5


def warm_start(model: DayAheadModel) -> None:
    program = model.program
    if len(program.cost) < WORTHWHILE_COLUMNS:
        return
    balances = [period.grid_rows.balance_rows for period in model.periods]
    rows = np.concatenate([*balances, *(period.reserve_rows.rows for period in model.periods)])
    guesses = np.repeat(_merit_order_prices(model), [len(own) for own in balances])
    highest = model.system.settings.unserved_penalty / 2
    prices = np.clip(np.pad(guesses, (0, len(rows) - len(guesses))), -highest, highest)
    master = _Master(program, rows, model.columns.unit_of_column, highest)
    entries = sparse.csc_array(sparse.eye_array(program.row_count, format="csc")[:, rows])
    trades = program.add_columns(-np.inf, np.inf, prices, entries)

    first_step = max(0.1 * float(np.median(np.abs(guesses))), 1e-3)
    best, centre, radius = -np.inf, prices, first_step
    steps, last = np.full(len(rows), first_step), np.zeros(len(rows))
    for number in range(min(FEELING_ROUNDS + len(program.cost) // COLUMNS_PER_ROUND, MOST_ROUNDS)):
        program.set_costs(trades, prices)
        program.solve()
        master.add_schedules()
        improved = program.objective > best
        if improved:
            best, centre = program.objective, prices
        if number < FEELING_ROUNDS:
            # Too few schedules to mix yet: raise the price of what is bought, and lower the rest.
            buys = np.sign(program.values[trades])
            steps *= np.select(
                [buys * last < 0, (buys * last > 0) & (prices > master.lowest)], [0.5, 1.4], 1
            )
            prices, last = np.clip(prices + buys * steps, master.lowest, highest), buys
            continue
        radius *= 1.2 if improved else 0.7
        prices, promised = master.next_prices(centre, radius)
        log.debug("bound %.2f, at most %.2f within %.3f $/MWh", best, promised, radius)
        if promised - best <= CLOSE_ENOUGH * abs(best):
            break
    program.set_costs(trades, centre)
    program.solve()
    program.set_bounds(trades, 0, 0)


class _Master:
    """Mixes the schedules that each unit has chosen so far. Its duals are the next prices."""

    def __init__(self, program: Program, rows: Ints, unit_of_column: Ints, highest: float) -> None:
        self._source, self._highest = program, highest
        matrix, lower, upper = program.read_rows(rows)
        self.lowest = np.where(upper > lower, 0, -highest)
        # Columns of no unit, such as bids, are pooled by the first row that they are in.
        pooled = unit_of_column.max() + 1 + abs(matrix).sign().argmax(axis=0)
        pooled[: len(unit_of_column)] = unit_of_column
        owner = np.unique(pooled, return_inverse=True)[1]
        self._owners = sparse.csr_array((np.ones(len(owner)), (np.arange(len(owner)), owner)))
        self._matrix, count = matrix, self._owners.shape[1]
        self._program = Program("price search")
        self._program.offset = program.offset
        self._trades = self._program.add_columns(0, np.inf, np.zeros((2, len(rows))))
        identity = sparse.eye_array(len(rows))
        self._program.add_rows(sparse.hstack([identity, -identity], format="csr"), lower, upper)
        self._program.add_rows(sparse.csr_array((count, 2 * len(rows))), 1, 1)
        self._seen: set[tuple[int, float, float]] = set()

    def next_prices(self, centre: Floats, radius: float) -> tuple[Floats, float]:
        """The best prices near `centre`, and the most that they can give as a bound."""
        lowest = np.maximum(centre - radius, self.lowest)
        self._program.set_costs(self._trades, [np.minimum(centre + radius, self._highest), -lowest])
        self._program.solve()
        return np.maximum(self._program.row_duals()[: len(centre)], lowest), self._program.objective

    def add_schedules(self) -> None:
        columns, count = self._owners.shape
        values = self._source.values[:columns]
        supply = sparse.csc_array(self._matrix @ sparse.diags_array(values) @ self._owners)
        cost = (self._source.cost[:columns] * values) @ self._owners
        signature = np.sqrt(np.arange(supply.shape[0]) + 2) @ supply
        keys = list(
            zip(range(count), cost.round(5).tolist(), signature.round(5).tolist(), strict=True)
        )
        new = [owner for owner, key in enumerate(keys) if key not in self._seen]
        self._seen.update(keys)
        entries = sparse.vstack([supply, sparse.eye_array(count)], format="csc")[:, new]
        self._program.add_columns(0, np.inf, cost[new], entries)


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
