"""One period's regulation, as columns and rows of a program. With r held by a unit:

output + r + reserve held online <= maximum x online
output - r                       >= minimum x online
the sum of score x r, + shortfall = the requirement
"""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Availability
from twosettle.market.entries import ABSENT, entries
from twosettle.market.program import Program
from twosettle.market.regulation import Regulation
from twosettle.market.storage import StorageColumns
from twosettle.market.storage_regulation import StorageRegulation

LEAST_MW = 5e-4
# The pricing run asks for this much less, so that the last MW sets the price and not the next.
PRICING_SLACK_MW = 1e-4


@dataclass(frozen=True)
class UnitOutput:
    """By unit: MW = base_mw x online + the columns `above`. Any column may be ABSENT."""

    online: Ints
    base_mw: Floats
    above: Ints  # one or several for each unit
    reserve_slots: Ints


@dataclass(frozen=True)
class RegulationResult:
    hour: int
    required_mw: float
    short_mw: float
    offer: Ints  # those that hold any
    mw: Floats
    forgone_margin: Floats
    capability: float
    performance: float


class RegulationRows:
    def __init__(
        self,
        program: Program,
        regulation: Regulation,
        hour: int,
        required_mw: float,
        limits: Availability,
        units: UnitOutput,
        stored: StorageColumns,
        hours: float = 1,
    ) -> None:
        """Costs are multiplied by `hours`. No unit holds any until `allow` is called."""
        self._program, self._regulation, self._hour = program, regulation, hour
        self._required_mw, self._limits, self._hours = required_mw, limits, hours
        unit = regulation.unit
        self.columns = program.add_columns(0, 0, regulation.price[hour] * hours)
        self._of_units, of_storage = self.columns[: len(unit)], self.columns[len(unit) :]
        self._storage = None
        if len(of_storage):
            offered_mw = regulation.storage_mw[hour]
            self._storage = StorageRegulation(
                program, of_storage, offered_mw, regulation.store, stored
            )
        self.short = program.add_columns(0, np.inf, [regulation.penalty * hours])
        online, above, base_mw = units.online[unit], units.above[unit], units.base_mw[unit]
        self._has_columns = online != ABSENT
        upper, lower = np.arange(2 * len(unit)).reshape(2, -1)
        self.entries = entries(
            2 * len(unit) + 1,
            (upper, self._of_units, 1),
            (upper, above.T, 1),
            (upper, units.reserve_slots[unit, :2].T, 1),
            (upper, online, base_mw - limits.max_mw[unit]),
            (lower, self._of_units, 1),
            (lower, above.T, -1),
            (lower, online, limits.min_mw[unit] - base_mw),
            (2 * len(unit), self.columns, regulation.score[hour]),
            (2 * len(unit), self.short, 1),
        )
        rows = program.add_rows(self.entries, -np.inf, np.inf)
        self._room_rows, self._total_row = rows[:-1].reshape(2, -1), rows[-1:]
        program.set_row_bounds(self._total_row, required_mw, required_mw)

    def allow(self, able: Flags, low_mw: Floats, told_mw: Floats | None = None) -> None:
        """By unit. One that holds none is not bound by the rows, as it may be outside its range.

        `told_mw` is an output that was decided elsewhere, about which the room must lie.
        """
        limits, unit = self._limits, self._regulation.unit
        most_mw = self._regulation.most_mw(self._hour, limits, low_mw)
        if told_mw is not None:
            room_mw = np.minimum(limits.max_mw - told_mw, told_mw - limits.min_mw)
            most_mw = np.clip(np.nan_to_num(room_mw[unit]), 0, most_mw)
        most_mw *= able[unit] & self._has_columns
        if len(unit):
            self._program.set_bounds(self._of_units, 0, most_mw)
            self._program.set_row_bounds(self._room_rows, -np.inf, np.where(most_mw > 0, 0, np.inf))

    def short_mw(self) -> float:
        return float(self._program.values[self.short].sum())

    def margins(self, duals: Floats, low_mw: Floats) -> Floats:
        """By unit: the most that regulating could earn it in an hour, at these duals."""
        regulation, hour = self._regulation, self._hour
        price = duals[self._total_row] / self._hours * regulation.score[hour]
        gain = np.maximum(price - regulation.price[hour], 0)[: len(regulation.unit)]
        earned = np.zeros(len(low_mw))
        earned[regulation.unit] = gain * regulation.most_mw(hour, self._limits, low_mw)
        return earned

    def begin_pricing(self) -> Floats:
        """Call it on the solved dispatch run, whose awards stand. Returns them by unit."""
        self._held_mw, self._short_mw = self._program.values[self.columns], self.short_mw()
        mw = max(self._required_mw - PRICING_SLACK_MW, 0)
        self._program.set_row_bounds(self._total_row, mw, mw)
        held_mw = np.zeros(len(self._limits.max_mw))
        held_mw[self._regulation.unit] = self._program.values[self._of_units]
        return held_mw

    def result(self) -> RegulationResult:
        """Call it on the solved pricing run.

        The performance price is the dearest that cleared, for its score. The capability price is
        then the least that pays every award its offer and forgone margin, or the penalty if short.
        """
        regulation, hour = self._regulation, self._hour
        offer = np.flatnonzero(self._held_mw >= LEAST_MW)
        score, mileage = regulation.score[hour, offer], regulation.mileage[hour, offer]
        duals = self._program.row_duals()
        forgone = -duals[self._room_rows].sum(axis=0)
        if self._storage:
            forgone = np.append(forgone, self._storage.forgone_margins(duals))
        forgone = np.maximum(forgone[offer], 0)
        due = np.minimum((regulation.price[hour, offer] + forgone) / score, regulation.penalty)
        is_short = self._short_mw >= LEAST_MW
        if is_short:
            due[:] = regulation.penalty
        asked = regulation.performance_price[hour, offer] / score
        performance = float(asked[mileage > 0].max(initial=0))
        least = regulation.penalty if is_short and not len(offer) else 0
        return RegulationResult(
            hour,
            self._required_mw,
            self._short_mw,
            offer,
            self._held_mw[offer],
            np.minimum(forgone, np.maximum(due * score - regulation.price[hour, offer], 0)),
            float((due - mileage * performance).max(initial=least)),
            performance,
        )
