"""Which idle units could lower a solved look-ahead's cost, and for what.

The cost is convex in each unit's share, so a unit that cannot earn its offer at the look-ahead's
own prices cannot lower it. Leaving such units out is what keeps the commitment cheap.
"""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats
from twosettle.market.entries import ABSENT
from twosettle.market.notices import TRACE_MW
from twosettle.market.reserves import SECONDARY, SYNCHRONIZED
from twosettle.network.limits import Constraint
from twosettle.real_time.look_ahead.model import LookAheadModel

CENT = 0.01


@dataclass(frozen=True)
class Cause:
    kind: str
    constraint: Constraint | None = None
    is_harm: bool = True


class Worth:
    def __init__(self, model: LookAheadModel) -> None:
        self._model, desk, outlook = model, model.desk, model.outlook
        fleet, reserves, units = desk.system.fleet, desk.reserves, desk.state.units
        duals = model.program.row_duals()
        lmp, self._shadow_prices = zip(*(s.prices(duals) for s in model.samples), strict=True)
        self._lmp = np.array(lmp)[:, fleet.bus]
        by_zone = [
            reserves.product_prices(s.reserve_rows.shadow_prices(duals) / s.hours)
            for s in model.samples
        ]
        prices = np.array(by_zone)[:, reserves.resource_zone[: len(fleet.names)]]
        self._held = (prices[..., [SYNCHRONIZED, SECONDARY]] * outlook.reserve_mw[..., :2]).sum(-1)
        for held, own, low_mw in zip(self._held, model.samples, outlook.low_mw, strict=True):
            held += own.regulation_rows.margins(duals, low_mw) if own.regulation_rows else 0
        self._output_mw = model.units.output_mw()
        self._gain = np.maximum(self._profit(self._lmp), 0) * outlook.possible * ~outlook.intended
        stays_off = ~units.online & ~outlook.intended.any(axis=0)
        self.pays: Flags = self._gain.sum(axis=0) > stays_off * fleet.start_cost(units.hours) + CENT
        # A start or stop that holds a unit down may be worth moving.
        rows = np.where(outlook.intended[1:], model.units.up_rows, model.units.down_rows)
        changes = outlook.intended[1:] != outlook.intended[:-1]
        movable = outlook.possible[1:] & outlook.possible[:-1]
        self._cramped = changes & movable & (rows != ABSENT) & (duals[rows] < -CENT)
        self.cramped: Flags = self._cramped.any(axis=0)

    def _profit(self, lmp: Floats, unit: int | slice = slice(None)) -> Floats:
        """The most that being online could earn in each sample."""
        outlook = self._model.outlook
        margin = np.maximum(lmp[..., None] - outlook.price[:, unit], 0)
        earned = (margin * outlook.width_mw[:, unit]).sum(axis=-1) + self._held[:, unit]
        earned += lmp * outlook.low_mw[:, unit] - outlook.low_cost[:, unit]
        return (earned.T * outlook.hours).T

    def cause(self, unit: int, during: Flags) -> Cause:
        """The gravest thing that the unit would mend, by running in these samples."""
        model, desk = self._model, self._model.desk
        useful = self._gain[:, unit] > 0
        useful[:-1] |= self._cramped[:, unit]
        useful[1:] |= self._cramped[:, unit]
        bus, values = desk.system.fleet.bus[unit], model.program.values
        samples = {
            index: model.samples[index] for index in np.flatnonzero(during & useful).tolist()
        }
        for own in samples.values():
            unserved = own.grid_rows.unserved[own.grid_rows.topology.island[bus]]
            if values[np.append(own.emergency, unserved)].sum() > TRACE_MW:
                return Cause("capacity")
        lifts = {index: self._lifts(index, unit) for index in samples}
        for index, own in samples.items():
            over = {
                own.grid_rows.limits.constraint(x)
                for x, mw in own.grid_rows.exceeded
                if mw > TRACE_MW
            }
            if relieved := {
                c: lift for c, lift in lifts[index].items() if c in over and lift > CENT
            }:
                return Cause("constraint", max(relieved, key=relieved.__getitem__))
        reserves = desk.reserves
        inside = reserves.members[reserves.requirement_zone, bus]
        for own in samples.values():
            short_mw = reserves.step_mw[own.hour, :, 0] - own.reserve_rows.awards().cleared_mw
            unregulated_mw = own.regulation_rows.short_mw() if own.regulation_rows else 0
            if short_mw[inside].max(initial=unregulated_mw) > TRACE_MW:
                return Cause("reserve")
        return self._without_harm(unit, lifts)

    def _lifts(self, index: int, unit: int) -> dict[Constraint, float]:
        """What each constraint adds to the unit's price."""
        relief, running_mw = self._model.present.relief, self._output_mw[index]
        return {c: p * relief(c, running_mw)[unit] for c, p in self._shadow_prices[index].items()}

    def _without_harm(self, unit: int, lifts: dict[int, dict[Constraint, float]]) -> Cause:
        """A unit that pays only behind a constraint runs for it."""
        lmp, total = self._lmp[:, unit].copy(), dict[Constraint, float]()
        for index, own in lifts.items():
            lmp[index] -= sum(own.values())
            total |= {c: total.get(c, 0) + lift for c, lift in own.items() if lift > CENT}
        if total and self._profit(lmp, unit)[list(lifts)].sum() <= 0:
            return Cause("constraint", max(total, key=total.__getitem__), is_harm=False)
        return Cause("economics", is_harm=False)
