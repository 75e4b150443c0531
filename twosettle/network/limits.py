"""Transmission constraints: finding those that flows break, and their shift factors."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from twosettle.arrays import Floats
from twosettle.network.contingencies import Contingencies
from twosettle.network.topology import Topology

Kind = Literal["thermal", "contingency", "interface", "flowgate", "emergency_action"]
TOLERANCE_MW = 1e-4


class Limit(NamedTuple):
    kind: Kind
    facility: int  # a branch, or an interface
    sign: int  # +1 forward, -1 reverse
    contingency: int = -1

    @property
    def monitored(self) -> tuple[str, int, int]:
        """What is overloaded. Its limits share one violation, so that penalties never stack."""
        return "thermal" if self.kind == "contingency" else self.kind, self.facility, self.sign


@dataclass(frozen=True, eq=False)
class Constraint:
    """flow = shift_factors . injections + shifter_mw <= limit_mw"""

    kind: Kind
    facility: str
    contingency: str | None
    direction: str
    limit_mw: float
    shift_factors: Floats
    shifter_mw: float
    island: int
    penalty: float | None = None  # in place of `transmission_penalty`

    @property
    def name(self) -> str:
        guarded = f" for loss of {self.contingency}" if self.contingency else ""
        prefix = "" if self.kind in ("thermal", "contingency") else f"{self.kind} "
        return f"{prefix}{self.facility} {self.direction}{guarded}"


class Limits:
    """All the limits of one topology. A constraint's row is computed on demand, once."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.contingencies = Contingencies(topology)
        self._constraints: dict[Limit, Constraint] = {}

    def exceeded(self, flow_mw: Floats, loading: float = 1) -> list[tuple[Limit, float]]:
        """Limits loaded past `loading`, with the MW over the limit itself.

        A branch appears with its worst contingency only.
        """
        grid, found = self.topology.grid, []
        for branch in np.flatnonzero(np.abs(flow_mw) > loading * grid.limit_mw + TOLERANCE_MW):
            limit = Limit("thermal", int(branch), 1 if flow_mw[branch] > 0 else -1)
            found.append((limit, abs(flow_mw[branch]) - grid.limit_mw[branch]))
        for index, interface in enumerate(grid.interfaces):
            total_mw = float(interface.weights @ flow_mw[interface.branches])
            for sign, limit_mw in ((1, interface.limit_mw), (-1, interface.reverse_limit_mw)):
                if sign * total_mw > loading * limit_mw + TOLERANCE_MW:
                    found.append((Limit("interface", index, sign), sign * total_mw - limit_mw))
        for branch in self.contingencies.suspects(flow_mw, loading).tolist():
            after_mw = self.contingencies.flows_after_mw(branch, flow_mw)
            limit_mw = grid.emergency_limit_mw[branch]
            for sign, worst in ((1, int(after_mw.argmax())), (-1, int(after_mw.argmin()))):
                if sign * after_mw[worst] > loading * limit_mw + TOLERANCE_MW:
                    excess_mw = sign * after_mw[worst] - limit_mw
                    found.append((Limit("contingency", branch, sign, worst), excess_mw))
        return found

    def constraint(self, limit: Limit) -> Constraint:
        if limit not in self._constraints:
            self._constraints[limit] = self._build(limit)
        return self._constraints[limit]

    def _build(self, limit: Limit) -> Constraint:
        grid, branch, contingency = self.topology.grid, limit.facility, None
        weights = np.zeros(len(grid.branches))
        if limit.kind == "interface":
            interface = grid.interfaces[limit.facility]
            weights[interface.branches] = interface.weights
            name, branch = interface.name, int(interface.branches[0])
            limit_mw = interface.limit_mw if limit.sign > 0 else interface.reverse_limit_mw
        elif limit.kind == "contingency":
            weights = self.contingencies.branch_weights(branch, limit.contingency)
            name, limit_mw = grid.branches[branch], grid.emergency_limit_mw[branch]
            contingency = self.contingencies.secured[limit.contingency].name
        else:
            weights[branch] = 1
            name, limit_mw = grid.branches[branch], grid.limit_mw[branch]
        factors = self.topology.shift_factors(limit.sign * weights)
        return Constraint(
            kind=limit.kind,
            facility=name,
            contingency=contingency,
            direction="forward" if limit.sign > 0 else "reverse",
            limit_mw=float(limit_mw),
            # HiGHS drops smaller entries from its matrix, so they must not reach the prices.
            shift_factors=np.where(np.abs(factors) < 2e-9, 0, factors),
            shifter_mw=float(limit.sign * weights @ self.topology.shifter_flow_mw),
            island=int(self.topology.island[grid.from_bus[branch]]),
        )
