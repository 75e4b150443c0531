"""Branch and bound on how many units of a size are online, before which ones.

Forbidding one unit moves a fractional commitment onto its twin and hardly lifts the bound, which
is why a general solver needs thousands of nodes. A count has no twin. Every node is a re-solve of
the market's own linear program, from the last basis.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.day_ahead.model import DayAheadModel

INTEGRAL = 1e-6
SIZE_RATIO = 1.3  # units within this ratio of each other count as one size
TRIALS = 3  # counts tried at a node before one is chosen

Limits = dict[int, tuple[float, float]]


def fractional(values: Floats) -> Flags:
    return np.abs(values - np.round(values)) > INTEGRAL


@dataclass(order=True)
class Node:
    bound: float
    limits: Limits = field(compare=False)
    counts: Floats = field(compare=False)
    commitment: Floats = field(compare=False)


class Counts:
    """Sums that are whole in any schedule: a size's starts, its units online, and each one."""

    def __init__(self, model: DayAheadModel, integers: Ints) -> None:
        self._program = program = model.program
        columns, limits, fleet = model.columns, model.horizon.limits, model.system.fleet
        units = np.flatnonzero(np.isin(columns.online, integers).any(axis=0))
        top_mw = np.maximum(limits.max_mw.max(axis=0)[units], 1e-3)
        shape = np.round(
            [np.log(top_mw) / np.log(SIZE_RATIO), 3 * limits.min_mw.max(axis=0)[units] / top_mw]
        )
        size = np.unique(shape, axis=1, return_inverse=True)[1]
        sums, stakes = [], []
        for members in (units[size == index] for index in range(size.max(initial=-1) + 1)):
            hourly_cost = np.abs(program.cost[columns.online[:, members]]).mean()
            sums.append(columns.start[:, members].ravel())
            stakes.append(hourly_cost + fleet.start_costs[members].max(axis=1).mean())
            if len(members) > 1:
                sums += list(columns.online[:, members])
                stakes += [hourly_cost] * len(columns.online)
        self._integers, self._sum_count = integers, len(sums)
        self._own_bounds = np.column_stack([program.lower[integers], program.upper[integers]])
        ends = np.cumsum([0, *map(len, sums)])
        entries = (np.ones(ends[-1]), np.concatenate([np.zeros(0, int), *sums]), ends)
        self._matrix = sparse.csr_array(entries, (len(sums), len(program.cost)))
        self._rows = program.add_rows(self._matrix, -np.inf, np.inf)
        # A first guess at what rounding each count costs, in $.
        self.stakes = np.concatenate([stakes, 0.1 * np.abs(program.cost[integers])]) + 1e-9

    def read(self) -> Floats:
        values = self._program.values
        return np.concatenate(
            [self._matrix @ values[: self._matrix.shape[1]], values[self._integers]]
        )

    def limit(self, limits: Limits) -> None:
        bounds = np.vstack([np.tile([-np.inf, np.inf], (self._sum_count, 1)), self._own_bounds])
        for count, (least, most) in limits.items():
            bounds[count] = max(least, bounds[count, 0]), min(most, bounds[count, 1])
        self._program.set_row_bounds(self._rows, *bounds[: self._sum_count].T)
        self._program.set_bounds(self._integers, *bounds[self._sum_count :].T)


class Tree:
    """Best bound first. `cutoff` gives the cost at which a node no longer matters."""

    def __init__(self, model: DayAheadModel, integers: Ints, cutoff: Callable[[], float]) -> None:
        self._program, self._integers, self._cutoff = model.program, integers, cutoff
        self._counts = Counts(model, integers)
        self._gains: dict[int, tuple[float, float]] = {}  # $ for a whole step down, and up
        self._closed_bound = np.inf
        self._open: list[Node] = []
        self._keep(self._solve({}, np.inf))

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self._open[0].bound if self._open else np.inf)

    @property
    def best(self) -> Node | None:
        """The most promising node, unless none is left below the cutoff."""
        return self._open[0] if self._open and self._open[0].bound < self._cutoff() else None

    def release(self) -> None:
        self._counts.limit({})

    def branch(self) -> None:
        node = heapq.heappop(self._open)
        undecided = np.flatnonzero(fractional(node.counts))
        if not len(undecided):
            self._closed_bound = min(self._closed_bound, node.bound)
            return
        ranked = sorted(undecided.tolist(), key=lambda count: -self._promise(count, node))
        untried = [count for count in ranked[1:TRIALS] if count not in self._gains]
        best_score, children = -1.0, []
        for count in [ranked[0], *untried]:
            score, pair = self._try(count, node)
            if score > best_score:
                best_score, children = score, pair
            if all(child.bound >= self._cutoff() for child in pair):
                break
        for child in children:
            self._keep(child)

    def _promise(self, count: int, node: Node) -> float:
        part = node.counts[count] % 1
        down, up = self._gains.get(count, (0.1 * self._counts.stakes[count],) * 2)
        return down * part * up * (1 - part)

    def _try(self, count: int, node: Node) -> tuple[float, list[Node]]:
        value, (least, most) = node.counts[count], node.limits.get(count, (-np.inf, np.inf))
        sides = ((least, np.floor(value)), (np.ceil(value), most))
        pair = [self._solve(node.limits | {count: side}, self._cutoff()) for side in sides]
        floor = 1e-7 * max(abs(node.bound), 1)
        down, up = (max(min(child.bound, self._cutoff()) - node.bound, floor) for child in pair)
        self._gains[count] = down / (value % 1), up / (1 - value % 1)
        return down * up, pair

    def _solve(self, limits: Limits, cutoff: float) -> Node:
        self._counts.limit(limits)
        if not self._program.solve_below(cutoff):
            return Node(cutoff, limits, np.zeros(0), np.zeros(0))
        commitment = self._program.values[self._integers]
        return Node(self._program.objective, limits, self._counts.read(), commitment)

    def _keep(self, node: Node) -> None:
        if len(node.counts):
            heapq.heappush(self._open, node)
        else:
            self._closed_bound = min(self._closed_bound, node.bound)
