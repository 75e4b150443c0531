"""Flows after each contingency, from line outage distribution factors."""

import numpy as np
from scipy import sparse

from twosettle.arrays import Floats, Ints
from twosettle.network.grid import Contingency
from twosettle.network.topology import Topology

BLOCK = 128
ISLANDING = 1e-8
# Factors are kept only for pairs in which the outage can move the monitored branch by this share
# of its rating. A branch nearer to its rating than that is screened exactly instead.
KEPT_SHARE = 0.03


class Contingencies:
    """The contingencies of one topology that island nothing."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        grid = topology.grid
        self._limit_mw = np.where(topology.in_service, grid.emergency_limit_mw, np.inf)
        self._monitored = np.flatnonzero(np.isfinite(self._limit_mw))
        highest_mw = max(self._limit_mw[self._monitored].max(initial=0), 1)
        self._scale_mw = np.clip(self._limit_mw, 1, highest_mw)
        self.secured: list[Contingency] = []
        self.islanding: list[Contingency] = []
        self._gains: list[Floats] = []
        self._pairs: list[tuple[Ints, Floats]] = []
        self._exact_rows: dict[int, Floats] = {}
        if len(self._monitored):
            for first in range(0, len(grid.contingencies), BLOCK):
                self._add_block(grid.contingencies[first : first + BLOCK])
        if self.secured:
            self._assemble()

    def _add_block(self, block: list[Contingency]) -> None:
        topology = self._topology
        lost_by_case = [[b for b in case.branches if topology.in_service[b]] for case in block]
        every_lost = [branch for lost in lost_by_case for branch in lost]
        transfers = topology.transfer(topology.grid.incidence[every_lost].T.toarray())
        on_monitored = np.asfortranarray(transfers[self._monitored])
        worth_keeping_mw = KEPT_SHARE * self._limit_mw[self._monitored]
        end = 0
        for case, lost in zip(block, lost_by_case, strict=True):
            start, end = end, end + len(lost)
            if not lost:
                continue
            remaining = np.eye(len(lost)) - transfers[lost, start:end]
            if np.linalg.svd(remaining, compute_uv=False).min() < ISLANDING:
                self.islanding.append(case)
                continue
            gain = np.asarray(np.linalg.inv(remaining), dtype=np.float64)
            factors = on_monitored[:, start:end].dot(gain)
            kept = np.flatnonzero(np.abs(factors).dot(self._scale_mw[lost]) >= worth_keeping_mw)
            kept = kept[~np.isin(self._monitored[kept], lost)]
            self.secured.append(Contingency(case.name, tuple(lost), case.listed))
            self._gains.append(gain)
            self._pairs.append((self._monitored[kept], factors[kept]))

    def _assemble(self) -> None:
        """One sparse row for each kept pair, sorted by monitored branch."""
        sizes = [len(case.branches) for case in self.secured]
        self._lost = np.concatenate([case.branches for case in self.secured])
        self._first_lost = np.cumsum([0, *sizes[:-1]])
        self._gain = sparse.csr_array(sparse.block_diag(self._gains))
        counts = [len(branches) for branches, _ in self._pairs]
        branch = np.concatenate([branches for branches, _ in self._pairs])
        columns = [np.tile(c.branches, n) for c, n in zip(self.secured, counts, strict=True)]
        factors = sparse.csr_array(
            (
                np.concatenate([factors.ravel() for _, factors in self._pairs]),
                np.concatenate(columns),
                np.concatenate([[0], np.cumsum(np.repeat(sizes, counts))]),
            ),
            (len(branch), len(self._limit_mw)),
        )
        order = np.argsort(branch, kind="stable")
        self._factors = factors[order]
        self._pair_branches, self._first_pair = np.unique(branch[order], return_index=True)
        self._pairs = []

    def _exact_row(self, branch: int) -> Floats:
        """The share of each lost branch's flow that moves onto `branch`."""
        if branch not in self._exact_rows:
            grid = self._topology.grid
            factors = self._topology.shift_factors(np.eye(1, len(grid.branches), branch)[0])
            transfers = factors[grid.from_bus[self._lost]] - factors[grid.to_bus[self._lost]]
            self._exact_rows[branch] = transfers @ self._gain
        return self._exact_rows[branch]

    def flows_after_mw(self, branch: int, flow_mw: Floats) -> Floats:
        """One branch's flow after each contingency; zero where it is itself lost."""
        moved_mw = self._exact_row(branch) * flow_mw[self._lost]
        after_mw = flow_mw[branch] + np.add.reduceat(moved_mw, self._first_lost)
        return np.where(np.add.reduceat(self._lost == branch, self._first_lost), 0, after_mw)

    def suspects(self, flow_mw: Floats, loading: float) -> Ints:
        """Every branch that some contingency could take past `loading` of its rating."""
        if not self.secured:
            return np.zeros(0, dtype=np.int64)
        overload = (np.abs(flow_mw) / self._scale_mw)[self._lost].max()
        reach_mw = np.zeros(len(flow_mw))
        reach_mw[self._monitored] = KEPT_SHARE * overload * self._limit_mw[self._monitored]
        worst_mw = np.abs(flow_mw) + reach_mw
        if len(self._pair_branches):
            moved_mw, before_mw = self._factors @ flow_mw, flow_mw[self._pair_branches]
            highest_mw = before_mw + np.maximum.reduceat(moved_mw, self._first_pair)
            lowest_mw = before_mw + np.minimum.reduceat(moved_mw, self._first_pair)
            kept_mw = np.maximum(highest_mw, -lowest_mw)
            worst_mw[self._pair_branches] = np.maximum(worst_mw[self._pair_branches], kept_mw)
        return np.flatnonzero(worst_mw > loading * self._limit_mw)

    def branch_weights(self, branch: int, contingency: int) -> Floats:
        """The flow on `branch` after a contingency, as a weighted sum of flows before it."""
        weights = np.zeros(len(self._limit_mw))
        lost, first = self.secured[contingency].branches, self._first_lost[contingency]
        weights[list(lost)] = self._exact_row(branch)[first : first + len(lost)]
        weights[branch] += 1
        return weights
