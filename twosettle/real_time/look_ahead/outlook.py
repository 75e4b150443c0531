"""The next hours as real time expects them: sample intervals, each standing until the next."""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Availability, Status
from twosettle.market.blocks import emergency_adder
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE, SLOT_PRODUCT, reserve_reach_mw
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.desk import Desk
from twosettle.real_time.unit_tracker import Envelope


@dataclass(frozen=True)
class Outlook:
    """Arrays are samples by units. The first sample is the present interval."""

    times: Ints  # intervals of the day, which may pass midnight
    end: int
    seen: Ints  # the interval whose forecast each sample takes
    limits: Availability
    intended: Flags  # online, if nothing is decided anew
    firm: Flags  # online whatever is decided
    possible: Flags
    low_mw: Floats
    low_cost: Floats  # $/h of being online at `low_mw`
    width_mw: Floats  # by step above that; the last is the emergency segment
    price: Floats
    reserve_mw: Floats  # by slot

    @property
    def hours(self) -> Floats:
        return np.diff(self.times, append=self.end) / INTERVALS_PER_HOUR


def look_out(desk: Desk, envelope: Envelope, times: Ints, end: int, *, blind: bool) -> Outlook:
    """A `blind` outlook takes the present to last."""
    now, tracker, fleet = int(times[0]), desk.tracker, desk.system.fleet
    today = np.minimum(times, len(desk.conditions.intervals) - 1)
    seen = np.full_like(times, now) if blind else today
    limits = desk.forecast.limits(now, seen)
    for forecast, actual in zip(
        vars(limits).values(), vars(desk.conditions.limits[now]).values(), strict=True
    ):
        forecast[0] = actual
    offset, economic = (times - now)[:, None], limits.status == Status.ECONOMIC
    # An order, like a forced outage, is taken to last.
    told_on, told_off = desk.conditions.orders(now)
    rested = (offset >= tracker.rest_left()) | ~economic | told_on
    # Energy that the schedule does not need is spread over the time until each sample ends.
    lasts = np.append(times[1:], end)[:, None] - now
    budget_mw = (
        desk.plan.scheduled_mw[today] + (envelope.spare_mw - desk.plan.scheduled_mw[now]) / lasts
    )
    able = limits.available & rested & ~told_off
    intended, firm = _commitment(desk, envelope, times, limits, able)
    in_time = tracker.state.units.online | (offset >= tracker.delay)
    in_time |= np.logical_or.accumulate(firm)
    affordable = (budget_mw >= limits.min_mw) & envelope.startable
    possible = firm | (able & economic & in_time & affordable & (limits.max_mw > 0))

    low_mw, high_mw = limits.min_mw.copy(), np.clip(budget_mw, limits.min_mw, limits.max_mw)
    emergency_mw = limits.emergency_mw * (high_mw == limits.max_mw)
    low_mw[0], high_mw[0] = envelope.low_mw, envelope.unwound_mw
    emergency_mw[0] = envelope.emergency_mw
    curves = desk.conditions.offers.curves[seen // INTERVALS_PER_HOUR]
    width_mw, price = curves.even_steps(low_mw, high_mw)
    urgent = curves.price_at(limits.max_mw + emergency_mw) + emergency_adder(desk.system.settings)
    offered_mw = desk.reserves.offer_mw[seen // INTERVALS_PER_HOUR, : len(fleet.names)]
    reserve_mw = np.minimum(
        reserve_reach_mw(fleet, limits.min_mw, limits.reserve_max_mw), offered_mw[..., SLOT_PRODUCT]
    )
    standing_by = economic & rested & envelope.startable
    return Outlook(
        times,
        end,
        seen,
        limits,
        intended,
        firm,
        possible,
        low_mw,
        fleet.no_load_cost + curves.area(low_mw),
        np.dstack([width_mw, emergency_mw]),
        np.dstack([price, urgent]),
        reserve_mw * (standing_by[..., None] | ~SLOT_IS_OFFLINE) * desk.reserves.cleared,
    )


def _commitment(
    desk: Desk, envelope: Envelope, times: Ints, limits: Availability, able: Flags
) -> tuple[Flags, Flags]:
    """Who is meant to be online, and who has to be."""
    tracker, runs, now = desk.tracker, desk.tracker.state.runs, int(times[0])
    today, time = np.minimum(times, len(desk.plan.online) - 1), times[:, None]
    unbroken = np.logical_and.accumulate(limits.available)
    held_for = np.maximum(tracker.run_left(), tracker.descent_left(limits.min_mw[0]))
    ordered = tracker.ordered(now) & (runs.start <= time)
    ordered &= time < np.maximum(runs.start, now) + tracker.min_run
    firm = desk.plan.online[today] | limits.forced_on | ordered | desk.conditions.orders(now)[0]
    firm = able & (firm | (unbroken & (time - now < held_for)))
    intended = firm | (able & runs.covers(time) & envelope.startable)
    firm[0], intended[0] = envelope.bound, envelope.online
    bridging = able & (desk.plan.until_start[today] < tracker.min_down)
    for sample in range(1, len(times)):
        for online in (firm, intended):
            online[sample] |= online[sample - 1] & bridging[sample]
    return intended, firm
