"""Which single branch, if opened, would relieve a constraint without breaking another limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from twosettle.arrays import Floats
from twosettle.network.contingencies import BLOCK, ISLANDING
from twosettle.network.controls import Controls
from twosettle.network.grid import Grid
from twosettle.network.limits import Limits
from twosettle.network.topology import Topology

LEAST_MW = 0.01  # of relief, or of harm
MOST_TRIED = 25  # each needs the network and its contingencies factorised anew


@dataclass(frozen=True)
class Opening:
    branch: str
    relief_mw: float
    breaks: str | None  # the limit that it would overload most, or further
    unsecures: list[str]  # contingencies that would then split the network


@dataclass(frozen=True)
class NetworkState:
    """A dispatch, which stays as it is while branches are opened."""

    grid: Grid
    out: frozenset[int]
    net_mw: Floats
    moves_deg: Floats
    controls: Controls

    def without(self, *branches: int) -> tuple[Topology, Floats]:
        """The network once these are open too, and its flows."""
        live = np.ones(len(self.grid.buses), dtype=bool)
        topology = Topology(self.grid, self.out | set(branches), 0, live)
        return topology, topology.flow_mw(self.net_mw, self.moves_deg)


def openings(state: NetworkState, weights: Floats, lost: tuple[int, ...]) -> Iterator[Opening]:
    """For the flow `weights` . flows, once the branches `lost` are out. The most relief first."""
    before, before_mw = _overloads(state)
    split_before = {case.name for case in before.contingencies.islanding}
    for branch, relief_mw in islice(_ranked(state, weights, lost), MOST_TRIED):
        after, after_mw = _overloads(state, branch)
        harm_mw = {key: mw - before_mw.get(key, (0, ""))[0] for key, (mw, _) in after_mw.items()}
        worst = max(harm_mw, key=harm_mw.__getitem__, default=None)
        breaks = after_mw[worst][1] if worst and harm_mw[worst] > LEAST_MW else None
        split = {case.name for case in after.contingencies.islanding}
        yield Opening(state.grid.branches[branch], relief_mw, breaks, sorted(split - split_before))


def _ranked(
    state: NetworkState, weights: Floats, lost: tuple[int, ...]
) -> Iterator[tuple[int, float]]:
    """By line outage distribution factors. An opening that would make an island is left out."""
    grid, (topology, flow_mw) = state.grid, state.without(*lost)
    first_mw = (weights - grid.incidence @ topology.shift_factors(weights)) * flow_mw
    tried, relief_mw = np.flatnonzero(np.abs(first_mw) > LEAST_MW / 1000), np.zeros(len(flow_mw))
    for first in range(0, len(tried), BLOCK):
        block = tried[first : first + BLOCK]
        transfers = topology.transfer(grid.incidence[block].T.toarray())
        rerouted = 1 - transfers[block, np.arange(len(block))]
        looped = np.abs(rerouted) > ISLANDING
        relief_mw[block[looped]] = first_mw[block[looped]] / rerouted[looped]
    order = np.argsort(-np.round(relief_mw, 6), kind="stable")
    return ((int(b), float(relief_mw[b])) for b in order if relief_mw[b] > LEAST_MW)


def _overloads(state: NetworkState, *opened: int) -> tuple[Limits, dict[tuple, tuple[float, str]]]:
    """For each rating that is exceeded: by how much, and the constraint's name."""
    topology, flow_mw = state.without(*opened)
    limits = Limits(topology).under(state.controls)
    return limits, {
        (limit.kind, limit.facility, limit.sign): (excess_mw, limits.constraint(limit).name)
        for limit, excess_mw in limits.exceeded(flow_mw)
    }
