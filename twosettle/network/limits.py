"""Transmission constraints: finding those that flows break, and their shift factors."""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from twosettle.arrays import Floats
from twosettle.network.contingencies import Contingencies
from twosettle.network.controls import Control, Controls, Flowgate
from twosettle.network.topology import Topology

Kind = Literal["thermal", "contingency", "interface", "flowgate", "emergency_action"]
TOLERANCE_MW = 1e-4


class Limit(NamedTuple):
    kind: Kind
    facility: int  # a branch, or an interface; for a flowgate, its place in `Grid.facilities`
    sign: int  # +1 forward, -1 reverse
    contingency: int = -1

    @property
    def monitored(self) -> tuple[str, int, int]:
        """What is overloaded. Its limits share one violation, so that penalties never stack."""
        return "thermal" if self.kind == "contingency" else self.kind, self.facility, self.sign


@dataclass(frozen=True, eq=False)
class Constraint:
    """flow = shift_factors . injections + shifter_mw + per_degree . moves <= limit_mw

    A flowgate has no limit: each MW above or below `limit_mw` costs or earns its `penalty`.
    """

    kind: Kind
    facility: str
    contingency: str | None
    direction: str
    limit_mw: float
    shift_factors: Floats
    shifter_mw: float
    island: int
    penalty: float | None = None  # in place of `transmission_penalty`
    per_degree: Floats = field(default_factory=lambda: np.zeros(0))  # by movable shifter
    account: str | None = None  # a flowgate's neighbour

    @property
    def name(self) -> str:
        guarded = f" for loss of {self.contingency}" if self.contingency else ""
        prefix = "" if self.kind in ("thermal", "contingency") else f"{self.kind} "
        return f"{prefix}{self.facility} {self.direction}{guarded}"

    def flow_mw(self, net_mw: Floats, moves_deg: Floats) -> float:
        moved_mw = self.per_degree @ moves_deg if len(self.per_degree) else 0
        return float(self.shift_factors @ net_mw + self.shifter_mw + moved_mw)


class Limits:
    """All the limits of one topology. A constraint's row is computed on demand, once."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.contingencies = Contingencies(topology)
        self.flowgates: dict[Limit, Flowgate] = {}
        self._controls: dict[str, Control] = {}
        self._share = np.ones(len(topology.grid.facilities))
        self._as_rated: dict[Limit, Constraint] = {}
        self._constraints: dict[Limit, Constraint] = {}

    def under(self, controls: Controls) -> "Limits":
        """The same network, with these in force. A flowgate that is out of service is not."""
        other, grid = copy(self), self.topology.grid
        other.flowgates, other._controls, other._constraints = {}, {}, {}
        other._share = np.ones_like(self._share)
        for control in sorted(controls, key=lambda own: own.facility):
            index = grid.facilities.get(control.facility)
            if index is None:  # on a day that it does not touch, or with its check waived
                continue
            if isinstance(control, Control):
                other._controls[control.facility], other._share[index] = control, control.share
            elif (grid.weights(index) * self.topology.in_service).any():
                other.flowgates[Limit("flowgate", index, 1)] = control
        return other

    def exceeded(self, flow_mw: Floats, loading: float = 1) -> list[tuple[Limit, float]]:
        """Limits loaded past `loading`, with the MW over the limit itself.

        A branch appears with its worst contingency only.
        """
        grid, found = self.topology.grid, []
        share, interface_share = np.split(self._share, [len(grid.branches)])
        rated_mw = _scaled(grid.limit_mw, share) if self._controls else grid.limit_mw
        for branch in np.flatnonzero(np.abs(flow_mw) > loading * rated_mw + TOLERANCE_MW):
            limit = Limit("thermal", int(branch), 1 if flow_mw[branch] > 0 else -1)
            found.append((limit, abs(flow_mw[branch]) - rated_mw[branch]))
        for index, interface in enumerate(grid.interfaces):
            total_mw = float(interface.weights @ flow_mw[interface.branches])
            both_mw = np.array([interface.limit_mw, interface.reverse_limit_mw])
            for sign, limit_mw in zip((1, -1), both_mw * interface_share[index], strict=True):
                if sign * total_mw > loading * limit_mw + TOLERANCE_MW:
                    found.append((Limit("interface", index, sign), sign * total_mw - limit_mw))
        suspects, rated_mw = self.contingencies.suspects(flow_mw, loading), grid.emergency_limit_mw
        if self._controls and self.contingencies.secured:
            suspects = np.union1d(suspects, np.flatnonzero((share < 1) & self.topology.in_service))
            rated_mw = _scaled(rated_mw, share)
        for branch in suspects.tolist():
            after_mw = self.contingencies.flows_after_mw(branch, flow_mw)
            for sign, worst in ((1, int(after_mw.argmax())), (-1, int(after_mw.argmin()))):
                if sign * after_mw[worst] > loading * rated_mw[branch] + TOLERANCE_MW:
                    excess_mw = sign * after_mw[worst] - rated_mw[branch]
                    found.append((Limit("contingency", branch, sign, worst), excess_mw))
        return found

    def constraint(self, limit: Limit) -> Constraint:
        if limit not in self._constraints:
            if limit not in self._as_rated:
                self._as_rated[limit] = self._build(limit)
            self._constraints[limit] = self._controlled(limit, self._as_rated[limit])
        return self._constraints[limit]

    def _controlled(self, limit: Limit, rated: Constraint) -> Constraint:
        if flowgate := self.flowgates.get(limit):
            _, account, entitlement_mw, shadow_price = flowgate
            return replace(rated, limit_mw=entitlement_mw, penalty=shadow_price, account=account)
        control = self._controls.get(rated.facility)
        if control is None or not np.isfinite(rated.limit_mw):
            return rated
        return replace(rated, limit_mw=rated.limit_mw * control.share, penalty=control.penalty)

    def _build(self, limit: Limit) -> Constraint:
        topology, grid, contingency = self.topology, self.topology.grid, None
        facility = limit.facility + len(grid.branches) * (limit.kind == "interface")
        if facility >= len(grid.branches):
            interface = grid.interfaces[facility - len(grid.branches)]
            name, branch = interface.name, int(interface.branches[0])
            limit_mw = interface.limit_mw if limit.sign > 0 else interface.reverse_limit_mw
        else:
            name, branch, limit_mw = grid.branches[facility], facility, grid.limit_mw[facility]
        weights = limit.sign * grid.weights(facility)
        if limit.kind == "contingency":
            weights = limit.sign * self.contingencies.branch_weights(branch, limit.contingency)
            limit_mw = grid.emergency_limit_mw[branch]
            contingency = self.contingencies.secured[limit.contingency].name
        factors = topology.shift_factors(weights)
        return Constraint(
            kind=limit.kind,
            facility=name,
            contingency=contingency,
            direction="forward" if limit.sign > 0 else "reverse",
            limit_mw=np.inf if limit.kind == "flowgate" else float(limit_mw),
            # HiGHS drops smaller entries from its matrix, so they must not reach the prices.
            shift_factors=np.where(np.abs(factors) < 2e-9, 0, factors),
            shifter_mw=float(weights @ topology.shifter_flow_mw),
            island=int(topology.island[grid.from_bus[branch]]),
            per_degree=weights @ topology.flow_per_degree,
        )


def _scaled(limit_mw: Floats, share: Floats) -> Floats:
    """No limit stays none, even at a share of zero."""
    return limit_mw * np.where(np.isfinite(limit_mw), share, 1)
