"""Branch and bound on how many units of a size are online, before which ones.

Forbidding one unit moves a fractional commitment onto its twin and hardly lifts the bound, which
is why a general solver needs thousands of nodes. A count has no twin. Branches are tried on the
core alone, which is cheap, and a node's bound is proven when its turn comes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.core import Core, fractional
from twosettle.day_ahead.model import DayAheadModel

SIZE_RATIO = 1.3  # units within this ratio of each other count as one size
TRIALS = 3  # counts tried at a node before one is chosen

Limits = dict[int, tuple[float, float]]


@dataclass
class Node:
    limits: Limits
    bound: float  # proven
    estimate: float  # its cost on the core


class Counts:
    """Sums that are whole in any schedule: a size's starts, its units online, and each one's."""

    def __init__(self, model: DayAheadModel, integers: Ints, penalty: float) -> None:
        """A count may pass its limits at `penalty`, since the core may lack units for it."""
        self._program, self._penalty = model.program, penalty
        columns, limits, fleet = model.columns, model.horizon.limits, model.system.fleet
        cost = np.abs(model.program.cost)
        units = np.flatnonzero(np.isin(columns.online, integers).any(axis=0))
        top_mw = np.maximum(limits.max_mw.max(axis=0)[units], 1e-3)
        shape = np.round(
            [np.log(top_mw) / np.log(SIZE_RATIO), 3 * limits.min_mw.max(axis=0)[units] / top_mw]
        )
        size = np.unique(shape, axis=1, return_inverse=True)[1]
        sums, stakes = [], []
        for members in (units[size == index] for index in range(size.max(initial=-1) + 1)):
            hourly_cost = cost[columns.online[:, members]].mean()
            sums.append(columns.start[:, members].ravel())
            stakes.append(hourly_cost + fleet.start_costs[members].max(axis=1).mean())
            if len(members) > 1:
                sums += list(columns.online[:, members])
                stakes += [hourly_cost] * len(columns.online)
        # Twins are merged, so they are counted together.
        twin = np.append(columns.twin_column, np.arange(len(columns.unit_of_column), len(cost)))
        first, kind = np.unique(twin[integers], return_inverse=True)
        rows = np.append(
            np.repeat(np.arange(len(sums)), np.fromiter(map(len, sums), int)), len(sums) + kind
        )
        self._matrix = sparse.csr_array(
            (np.ones(len(rows)), (rows, np.concatenate([*sums, integers])))
        )
        # A first guess at what rounding each count costs, in $.
        self.stakes = np.concatenate([stakes, 0.1 * cost[first]]) + 1e-9
        self._rows: dict[int, int] = {}

    def read(self, limits: Limits) -> Floats:
        counts = self._matrix @ self._program.values[: self._matrix.shape[1]]
        for count, (least, most) in limits.items():
            counts[count] = np.clip(counts[count], least, most)
        return counts

    def limit(self, limits: Limits) -> None:
        program = self._program
        for count in limits.keys() - self._rows.keys():
            over, under = program.add_columns(0, np.inf, np.full(2, self._penalty))
            members = self._matrix[[count]].indices
            entries = np.append(np.ones(len(members)), [-1, 1]), np.append(members, [over, under])
            row = sparse.csr_array((*entries, [0, len(members) + 2]), (1, len(program.cost)))
            self._rows[count] = int(program.add_rows(row, -np.inf, np.inf)[0])
        bounds = np.array([limits.get(count, (-np.inf, np.inf)) for count in self._rows])
        program.set_row_bounds(np.array(list(self._rows.values())), *bounds.reshape(-1, 2).T)


class Tree:
    """Cheapest node first. A node no longer matters once its bound reaches the cutoff."""

    def __init__(self, model: DayAheadModel, core: Core, bound: float, tolerance: float) -> None:
        self._program, self._core, self._tolerance = model.program, core, tolerance
        self._counts = Counts(model, core.integers, 0.05 * max(abs(bound), 1))
        self._gains: dict[int, tuple[float, float]] = {}  # $ for a whole step down, and up
        self._closed_bound = np.inf
        self._open = [Node({}, bound, bound)]
        core.open(merge_twins=True)

    @property
    def bound(self) -> float:
        return min([self._closed_bound, *(node.bound for node in self._open)])

    def is_done(self, cutoff: float) -> bool:
        return all(node.bound >= cutoff for node in self._open)

    def release(self) -> None:
        self._counts.limit({})

    def advance(self, cutoff: float) -> Floats | None:
        """Prove the next node's bound. If it still matters, split it and return its commitment."""
        node = min((n for n in self._open if n.bound < cutoff), key=lambda n: n.estimate)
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
