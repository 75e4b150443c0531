"""An outlook as one program, built from arrays: it is made anew several times an interval.

With u for online, v for a start and P = low x u + steps, a unit has between samples

    P - P' <= up x u' + start allowance x (u - u')
    P' - P <= down x u + stop allowance x (u' - u)

and, where its commitment is free, the minimum-time rows of Rajan and Takriti (2005).
"""

import numpy as np
from numpy.typing import ArrayLike

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.entries import ABSENT, entries
from twosettle.market.program import Program
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.desk import Desk
from twosettle.real_time.look_ahead.outlook import Outlook

Term = tuple[Ints, ArrayLike]  # columns by sample and unit, perhaps several each; coefficients


def _chosen(values: ArrayLike, shape: tuple[int, ...], where: Flags) -> np.ndarray:
    given = np.asarray(values)
    if not given.ndim:
        return given
    return (given if given.shape == shape else np.broadcast_to(given, shape))[where]


class UnitProgram:
    """Costs are in $. Only `flexible` units may differ from their intended commitment."""

    def __init__(self, desk: Desk, outlook: Outlook, flexible: Flags) -> None:
        self._desk, self._outlook = desk, outlook
        self.program = Program("real-time look-ahead", presolve=False, scale=False)
        self.may = np.where(flexible, outlook.possible, outlook.intended)
        self.must = np.where(flexible, outlook.firm, outlook.intended)
        self.free = self.may & ~self.must
        hours = outlook.hours[:, None]
        # Constants are multiples of this column, so that one row serves free and fixed units.
        self.one = int(self.program.add_columns(1, 1, [0])[0])
        self._ones = np.full(self.free.shape, self.one)
        self.online = self._columns(self.free, 1, hours * outlook.low_cost)
        self.online[self.must] = self.one
        in_use = self.may[..., None] & (outlook.width_mw > 1e-9)
        self.steps = self._columns(in_use, outlook.width_mw, hours[..., None] * outlook.price)
        can_hold = np.where(SLOT_IS_OFFLINE, ~self.must[..., None], self.may[..., None])
        self.reserve = self._columns(can_hold & (outlook.reserve_mw > 0), outlook.reserve_mw, 0)
        self._limit_output()
        self.up_rows, self.down_rows = self._limit_ramps()
        if self.free.any():
            self._limit_starts(flexible)

    def _columns(self, where: Flags, upper: ArrayLike, cost: ArrayLike) -> Ints:
        columns = np.full(where.shape, ABSENT)
        upper, cost = (_chosen(own, where.shape, where) for own in (upper, cost))
        columns[where] = self.program.add_columns(np.zeros(np.count_nonzero(where)), upper, cost)
        return columns

    def _rows(self, where: Flags, *terms: Term) -> Ints:
        """A row for each true cell, saying that the terms sum to at most zero."""
        rows = np.full(where.shape, ABSENT)
        if count := int(np.count_nonzero(where)):
            chosen = (
                (np.arange(count), columns[where].T, _chosen(coefficients, columns.shape, where).T)
                for columns, coefficients in terms
            )
            rows[where] = self.program.add_rows(entries(count, *chosen), -np.inf, 0)
        return rows

    def output_mw(self) -> Floats:
        outlook = self._outlook
        return outlook.low_mw * self.value(self.online) + self.value(self.steps).sum(axis=-1)

    def value(self, columns: Ints) -> Floats:
        return np.where(columns == ABSENT, 0, self.program.values[columns])

    def _limit_output(self) -> None:
        outlook, online = self._outlook, self.online
        spinning, standby = self.reserve[..., :2], self.reserve[..., 2:]
        spins, stands = (spinning != ABSENT), (standby != ABSENT)
        room_mw = np.maximum(outlook.limits.reserve_max_mw - outlook.low_mw, 0)
        self._rows(
            self.free | spins.any(axis=-1),
            (self.steps[..., :-1], 1),
            (spinning, 1),
            (online, -room_mw),
        )
        urgent, urgent_mw = self.steps[..., -1], outlook.width_mw[..., -1]
        self._rows(self.free & (urgent != ABSENT), (urgent, 1), (online, -urgent_mw))
        reach_mw = 6 * self._desk.tracker.up_mw
        slow = spins.all(axis=-1) & (reach_mw < room_mw)
        self._rows(slow, (spinning, 1), (online, -reach_mw))
        reach_mw = outlook.reserve_mw[..., 2:].max(axis=-1)
        self._rows(
            stands.all(axis=-1) | (self.free & stands.any(axis=-1)),
            (standby, 1),
            (online, reach_mw),
            (self._ones, -reach_mw),
        )
        # A unit that stops must rest before it can stand by.
        was_on = self._online_before(self._desk.tracker.min_down)
        self._rows(
            stands.any(axis=-1) & (was_on != ABSENT) & (self._desk.tracker.min_down > 0),
            (standby, 1),
            (was_on, reach_mw),
            (self._ones, -reach_mw),
        )

    def _online_before(self, intervals: Ints) -> Ints:
        """The column of being online just before each unit's last so many intervals."""
        times, was_on = self._outlook.times, self._desk.state.units.online
        history = np.vstack([np.where(was_on, self.one, ABSENT), self.online])
        first = np.searchsorted(times, times[:, None] - intervals, side="right")
        return np.take_along_axis(history, first, axis=0)

    def _limit_ramps(self) -> tuple[Ints, Ints]:
        """A status, an outage or a change of limits wins over a ramp."""
        outlook, tracker, limits = self._outlook, self._desk.tracker, self._outlook.limits
        gap, low_mw = np.diff(outlook.times)[:, None], outlook.low_mw
        high_mw = low_mw + outlook.width_mw.sum(axis=-1)
        top_mw = np.maximum(high_mw, limits.max_mw)
        up_mw = np.maximum(tracker.up_mw * gap, np.diff(limits.min_mw, axis=0))
        down_mw = np.maximum(tracker.down_mw * gap, -np.diff(limits.max_mw, axis=0))
        start_mw = np.maximum(limits.min_mw[1:], tracker.up_mw)
        stop_mw = np.maximum(limits.min_mw[:-1], tracker.down_mw) + tracker.down_mw * (gap - 1)
        early, late = slice(None, -1), slice(1, None)
        ruled = limits.dispatchable[late] & limits.dispatchable[early]
        cost = 2 * self._desk.system.settings.unserved_penalty * outlook.hours[1:, None]
        found = []
        for high, low, ramp_mw, jump_mw in (
            (late, early, up_mw, start_mw),
            (early, late, down_mw, stop_mw),
        ):
            ramp_mw, jump_mw = np.minimum(ramp_mw, top_mw[high]), np.minimum(jump_mw, top_mw[high])
            binds = self.may[low] & (high_mw[high] - low_mw[low] > ramp_mw + 1e-6)
            binds |= ~self.must[low] & (high_mw[high] > jump_mw + 1e-6)
            binds &= self.may[high] & ruled
            # A schedule that a unit cannot keep must not make the whole outlook infeasible.
            excess = self._columns(binds, np.inf, cost)
            rows = self._rows(
                binds,
                (self.steps[high], 1),
                (self.online[high], low_mw[high] - jump_mw),
                (self.steps[low], -1),
                (self.online[low], jump_mw - ramp_mw - low_mw[low]),
                (excess, -1),
            )
            found.append(rows)
        return found[0], found[1]

    def _limit_starts(self, flexible: Flags) -> None:
        desk, outlook, tracker = self._desk, self._outlook, self._desk.tracker
        units, times, online = tracker.state.units, outlook.times, self.online
        before = self._online_before(np.ones_like(tracker.min_down))
        offline_h = ~units.online * (units.hours + (times - times[0])[:, None] / INTERVALS_PER_HOUR)
        cost = desk.system.fleet.start_cost(offline_h)
        sample, unit = np.nonzero(self.free)
        cost[self.free] += desk.plan.idling_cost(
            outlook.end, times[sample] + tracker.min_run[unit], unit
        )
        may_start = flexible & self.may & (before != self.one)
        start = self._columns(may_start, 1, cost)
        self._rows(may_start, (online, 1), (before, -1), (start, -1))

        # Samples by units by the earlier samples at which each may have started.
        chosen = np.broadcast_to(np.where(self.free, start, ABSENT).T, (*start.shape, len(times)))
        ago = (times[:, None] - times)[:, None, :]
        running = (ago >= 0) & (ago < tracker.min_run[:, None]) & (chosen != ABSENT)
        self._rows(self.free & (running & (ago > 0)).any(axis=-1), (chosen, running), (online, -1))
        rest = np.maximum(tracker.min_down, tracker.delay)[:, None]
        resting = (ago >= 0) & (ago < rest)
        was_on = self._online_before(rest[:, 0])
        self._rows(
            self.free & (start != ABSENT) & (was_on != ABSENT) & (resting.sum(axis=-1) > 1),
            (chosen, resting),
            (was_on, 1),
            (self._ones, -1),
        )
        today = np.minimum(times, len(desk.plan.online) - 1)
        bridging = self.free & (desk.plan.until_start[today] < tracker.min_down)
        self._rows(bridging & (before != ABSENT), (before, 1), (online, -1))
