"""The AC network in one topology, as the terms of every quantity that a meter could read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from twosettle.estimation.system import BASE_MVA, Flags, Floats, Indices, System, floats

Complexes = NDArray[np.inexact]


@dataclass(frozen=True)
class Terms:
    """Row i is Re(part[i] x V[terminal[i]] x conj(admittance[i] @ V)) + linear[i] @ state."""

    admittance: sparse.csr_array
    terminal: Indices
    part: Complexes
    linear: sparse.csr_array

    def take(self, rows: Indices) -> "Terms":
        return Terms(self.admittance[rows], self.terminal[rows], self.part[rows], self.linear[rows])

    def values(self, state: Floats) -> Floats:
        voltage = self.voltages(state)
        power = self.part * voltage[self.terminal] * np.conj(self.admittance @ voltage)
        return power.real + self.linear @ state

    def voltages(self, state: Floats) -> Complexes:
        count = self.admittance.shape[1]
        return state[count : 2 * count] * np.exp(1j * state[:count])


def find_islands(system: System, closed: Flags) -> Indices:
    """Each bus's island, named by the position of its first bus."""
    ends = (system.from_bus[closed], system.to_bus[closed])
    graph = sparse.coo_array((np.ones(closed.sum()), ends), shape=(system.bus_count,) * 2)
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


class Grid:
    """Pi-model branches with the tap at the from end. A dead bus has no branches and no shunt."""

    def __init__(
        self, system: System, closed: Flags, island: Indices, live: Flags, shift_deg: Floats
    ) -> None:
        self.system, self.island, self.live = system, island, live
        self.closed = closed & live[system.from_bus]
        self.is_reference = live & (island == np.arange(system.bus_count))
        self._turns = np.exp(1j * np.radians(shift_deg))

    @cached_property
    def terms(self) -> Terms:
        buses, branches = self.system.buses, self.system.branches
        tap = floats(branches["tap"])
        return self._terms(
            series=1 / (floats(branches["r_pu"]) + 1j * floats(branches["x_pu"])),
            charging=0.5j * floats(branches["charging_pu"]),
            ratio=np.where(tap == 0, 1, tap) * self._turns,
            shunt=(floats(buses["shunt_mw"]) + 1j * floats(buses["shunt_mvar"])) / BASE_MVA,
        )

    @cached_property
    def skeleton(self) -> Terms:
        """The same graph with pure reactances of like size: well scaled, and P apart from Q."""
        count = len(self.closed)
        series = -1j * np.random.default_rng(0).uniform(0.5, 1.5, count)
        return self._terms(series, 0 * series, np.ones(count, complex), 0j * self.live)

    @cached_property
    def idle_state(self) -> Floats:
        """A flat start, turned by the phase shifts so that as little as may be flows.

        It is found in phasors, since the shifts round a loop may add up to a whole turn.
        """
        system, state = self.system, self.system.flat_state()
        loose = self.live & ~self.is_reference
        if (self._turns[self.closed] != 1).any():
            at_from, at_to = (_picks(end, len(loose)) for end in (system.from_bus, system.to_bus))
            weights = self.closed / np.sqrt(np.abs(floats(system.branches["x_pu"])))
            diagonal = sparse.diags_array
            across = (diagonal(weights / self._turns) @ at_from - diagonal(weights) @ at_to).tocsc()
            pulls = across[:, loose].conj().T
            phasors = spsolve(pulls @ across[:, loose], -pulls @ (across @ self.is_reference))
            state[np.flatnonzero(loose)] = np.angle(phasors)
        return state

    def angles_across(self, angles: Floats) -> Floats:
        """The angle over each closed branch's impedance, its phase shift aside."""
        apart = angles[self.system.from_bus] - angles[self.system.to_bus]
        return np.angle(np.exp(1j * apart) / self._turns)[self.closed]

    def free(self, active_sources: Flags) -> Flags:
        """The parts of the state that are unknown."""
        sources = active_sources & self.live[self.system.source_bus]
        return np.concatenate([self.live & ~self.is_reference, self.live, sources])

    def _terms(
        self, series: Complexes, charging: Complexes, ratio: Complexes, shunt: Complexes
    ) -> Terms:
        system = self.system
        buses, branches = system.bus_count, len(series)
        series, own = series * self.closed, (series + charging) * self.closed
        at_from, at_to = _picks(system.from_bus, buses), _picks(system.to_bus, buses)
        diagonal = sparse.diags_array
        into_from = (
            diagonal(own / (ratio * ratio.conj())) @ at_from
            - diagonal(series / ratio.conj()) @ at_to
        )
        into_to = diagonal(own) @ at_to - diagonal(series / ratio) @ at_from
        into_bus = at_from.T @ into_from + at_to.T @ into_to + diagonal(shunt * self.live)

        every_bus, sources = np.arange(buses), len(system.source_bus)
        real, reactive = 1, -1j
        blocks = [  # in the order of System.elements
            (sparse.csr_array((buses, buses)), every_bus, 0),
            (into_bus, every_bus, real),
            (into_bus, every_bus, reactive),
            (into_bus, every_bus, -real),
            (into_from, system.from_bus, real),
            (into_from, system.from_bus, reactive),
            (into_to, system.to_bus, real),
            (into_to, system.to_bus, reactive),
            (sparse.csr_array((sources, buses)), system.source_bus, 0),
        ]
        outputs = 2 * buses + np.arange(sources)
        rows = [every_bus, 3 * buses + system.source_bus, 2 * (buses + 2 * branches) + outputs]
        columns = [buses + every_bus, outputs, outputs]
        return Terms(
            sparse.vstack([sparse.csr_array(block[0]) for block in blocks], "csr", complex),
            np.concatenate([terminal for _, terminal, _ in blocks]),
            np.concatenate([np.full(len(terminal), part, complex) for _, terminal, part in blocks]),
            sparse.csr_array(
                (
                    np.concatenate([self.live, np.ones(2 * sources)]),
                    (np.concatenate(rows), np.concatenate(columns)),
                ),
                shape=(system.quantity_count, system.state_size),
            ),
        )


def _picks(buses: Indices, bus_count: int) -> sparse.csr_array:
    count = len(buses)
    return sparse.csr_array((np.ones(count), (np.arange(count), buses)), shape=(count, bus_count))


class Grids:
    """Builds each topology once, for as long as no phase shifter moves."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._islands: dict[bytes, Indices] = {}
        self._grids: dict[bytes, Grid] = {}
        self._shift_deg = floats(system.branches["shift_deg"])

    def turn_to(self, shift_deg: Floats) -> None:
        if not np.array_equal(shift_deg, self._shift_deg):
            self._shift_deg, self._grids = shift_deg, {}

    def get(self, closed: Flags, active_sources: Flags) -> Grid:
        """An island without an active source is dead."""
        switched = closed.tobytes()
        if switched not in self._islands:
            self._islands[switched] = find_islands(self._system, closed)
        island = self._islands[switched]
        fed = np.zeros(len(island), bool)
        fed[island[self._system.source_bus[active_sources]]] = True
        key = switched + fed.tobytes()
        if key not in self._grids:
            self._grids[key] = Grid(self._system, closed, island, fed[island], self._shift_deg)
        return self._grids[key]
