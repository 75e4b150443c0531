"""Branch and bound on how many units of a size are online, before which ones.

Forbidding one unit moves a fractional commitment onto its twin and hardly lifts the bound, which
is why a general solver needs thousands of nodes. A count has no twin. Branches are tried on the
core alone, which is cheap, and a node's bound is proven when its turn comes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.core import Core, fractional
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.entries import Entries, entries, stacked

SIZE_RATIO = 1.3  # units within this ratio of each other count as one size
STEPS_IN_LARGEST_UNIT = 5
TRIALS = 3  # counts tried at a node before one is chosen

Limits = dict[int, tuple[float, float]]
Family = tuple[Entries, Floats]  # some counts, and a first guess at what rounding each costs, in $


@dataclass
class Node:
    limits: Limits
    bound: float  # proven
    estimate: float  # its cost on the core


class Counts:
    """Sums that are whole in any schedule. The program must be solved."""

    def __init__(self, model: DayAheadModel, integers: Ints, penalty: float) -> None:
        """A count may pass its limits at `penalty`, since the core may lack units for it."""
        self._program, self._penalty = model.program, penalty
        units = np.flatnonzero(np.isin(model.columns.online, integers).any(axis=0))
        top_mw = np.maximum(model.horizon.limits.max_mw.max(axis=0)[units], 1e-3)
        families = [
            *_of_sizes(model, units, top_mw),
            _of_capacity(model, units, top_mw),
            _of_twins(model, integers),
        ]
        self._matrix = stacked([sums for sums, _ in families]).matrix(len(model.program.cost))
        self.stakes = np.concatenate([stakes for _, stakes in families]) + 1e-9
        self._rows: dict[int, int] = {}

    def read(self, limits: Limits) -> Floats:
        counts = self._matrix @ self._program.values[: self._matrix.shape[1]]
        for count, (least, most) in limits.items():
            counts[count] = np.clip(counts[count], least, most)
        return counts

    def limit(self, limits: Limits) -> None:
        program = self._program
        for count in limits.keys() - self._rows.keys():
            past = program.add_columns(0, np.inf, np.full(2, self._penalty))
            members = self._matrix[[count]]
            row = entries(1, (0, members.indices, members.data), (0, past, [-1, 1]))
            self._rows[count] = int(program.add_rows(row, -np.inf, np.inf)[0])
        bounds = np.array([limits.get(count, (-np.inf, np.inf)) for count in self._rows])
        program.set_row_bounds(np.array(list(self._rows.values())), *bounds.reshape(-1, 2).T)


def _of_sizes(model: DayAheadModel, units: Ints, top_mw: Floats) -> Iterator[Family]:
    """For each size, its starts, and its units online in each hour."""
    columns, min_mw = model.columns, model.horizon.limits.min_mw.max(axis=0)[units]
    shape = np.round([np.log(top_mw) / np.log(SIZE_RATIO), 3 * min_mw / top_mw])
    size = np.unique(shape, axis=1, return_inverse=True)[1]
    for members in (units[size == index] for index in range(size.max(initial=-1) + 1)):
        online = columns.online[:, members]
        hourly_cost = np.abs(model.program.cost[online]).mean()
        start_cost = model.system.fleet.start_costs[members].max(axis=1).mean()
        yield entries(1, (0, columns.start[:, members], 1)), np.array([hourly_cost + start_cost])
        if len(members) > 1:
            yield _by_hour(online, 1), np.full(len(online), hourly_cost)


def _of_capacity(model: DayAheadModel, units: Ints, top_mw: Floats) -> Family:
    """Capacity online, in whole steps, so that a fraction cannot move to another size.

    Rounding it costs most in the hours when power is dear.
    """
    program, columns = model.program, model.columns
    step_mw = top_mw.max(initial=0) / STEPS_IN_LARGEST_UNIT
    price = (program.cost - program.net_cost())[columns.above_min].mean(axis=1)
    steps = _by_hour(columns.online[:, units], np.round(top_mw / step_mw))
    return steps, 2 * step_mw * np.maximum(price, 1)


def _by_hour(online: Ints, weight: Floats | int) -> Entries:
    return entries(len(online), (np.arange(len(online))[:, None], online, weight))


def _of_twins(model: DayAheadModel, integers: Ints) -> Family:
    """Each choice. Twins are merged, so they are counted together."""
    columns, cost = model.columns, np.abs(model.program.cost)
    twin = np.append(columns.twin_column, np.arange(len(columns.unit_of_column), len(cost)))
    first, kind = np.unique(twin[integers], return_inverse=True)
    return entries(len(first), (kind, integers, 1)), 0.1 * cost[first]


class Tree:
    """Least bound first. A node no longer matters once its bound reaches the cutoff."""

    def __init__(self, model: DayAheadModel, core: Core, bound: float, tolerance: float) -> None:
        self._program, self._core, self._tolerance = model.program, core, tolerance
        core.open(merge_twins=True)
        self._program.solve()
        self._counts = Counts(model, core.integers, 0.05 * max(abs(bound), 1))
        self._gains: dict[int, tuple[float, float]] = {}  # $ for a whole step down, and up
        self._closed_bound = np.inf
        self._open = [Node({}, bound, bound)]

    @property
    def bound(self) -> float:
        return min([self._closed_bound, *(node.bound for node in self._open)])

    def is_done(self, cutoff: float) -> bool:
        return all(node.bound >= cutoff for node in self._open)

    def release(self) -> None:
        self._counts.limit({})

    def advance(self, cutoff: float) -> Floats | None:
        """Prove the next node's bound. If it still matters, split it and return its commitment."""
        node = min((n for n in self._open if n.bound < cutoff), key=lambda n: (n.bound, n.estimate))
        self._counts.limit(node.limits)
        proven = self._core.relax(self._program.solve, self._tolerance, cutoff)
        node.bound, node.estimate = max(node.bound, proven), self._program.objective
        if node.bound >= cutoff:
            return None
        self._open.remove(node)
        commitment, counts = (
            self._program.values[self._core.integers],
            self._counts.read(node.limits),
        )
        if fractional(counts).any():
            self._open += self._split(node, counts, cutoff)
        else:
            self._closed_bound = min(self._closed_bound, node.bound)
        return commitment

    def _split(self, node: Node, counts: Floats, cutoff: float) -> list[Node]:
        undecided = np.flatnonzero(fractional(counts)).tolist()
        ranked = sorted(
            undecided, key=lambda count: -self._promise(count, float(counts[count] % 1))
        )
        untried = [count for count in ranked[1:TRIALS] if count not in self._gains]
        best_score, children = -1.0, []
        for count in [ranked[0], *untried]:
            score, pair = self._try(node, count, counts[count], cutoff)
            if score > best_score:
                best_score, children = score, pair
            if all(child.estimate >= cutoff for child in pair):
                break
        return children

    def _promise(self, count: int, part: float) -> float:
        down, up = self._gains.get(count, (0.1 * self._counts.stakes[count],) * 2)
        return down * part * up * (1 - part)

    def _try(self, node: Node, count: int, value: float, cutoff: float) -> tuple[float, list[Node]]:
        least, most = node.limits.get(count, (-np.inf, np.inf))
        pair = []
        for side in ((least, np.floor(value)), (np.ceil(value), most)):
            self._counts.limit(limits := node.limits | {count: side})
            below = self._program.solve_below(cutoff)
            pair.append(Node(limits, node.bound, self._program.objective if below else cutoff))
        floor = 1e-7 * max(abs(node.estimate), 1)
        down, up = (max(min(child.estimate, cutoff) - node.estimate, floor) for child in pair)
        self._gains[count] = down / (value % 1), up / (1 - value % 1)
        return down * up, pair
