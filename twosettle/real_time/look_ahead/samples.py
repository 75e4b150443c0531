"""Which intervals a look-ahead solves: those at which something happens, and few others."""

import numpy as np

from twosettle.arrays import Flags, Ints
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.desk import Desk
from twosettle.real_time.unit_tracker import Envelope

REVIEW_EVERY = 3
HALF_HOUR = INTERVALS_PER_HOUR // 2


def ramp_intervals(desk: Desk, now: int) -> Ints:
    """How long each unit takes to cross its range. One means that its ramp never binds."""
    limits, tracker = desk.conditions.limits[now], desk.tracker
    slowest_mw = np.maximum(np.minimum(tracker.up_mw, tracker.down_mw), 1e-6)
    return np.ceil((limits.max_mw - limits.min_mw) / slowest_mw - 1e-9).astype(np.int64)


def for_commitment(desk: Desk, envelope: Envelope, now: int, horizon: int, idle: Flags) -> Ints:
    """`idle` units could be started."""
    tracker, units = desk.tracker, desk.tracker.state.units
    slow = (ramp_intervals(desk, now) > 1) & (envelope.online | idle)
    later = np.arange(now + 1, now + horizon + 1)
    grid = later[later % np.where(later - now > HALF_HOUR, HALF_HOUR, REVIEW_EVERY) == 0]
    if not slow.any():
        grid = grid[np.diff(_net_load_mw(desk, np.append(now, grid))) != 0]
    free_in = np.maximum(
        tracker.run_left(), tracker.descent_left(desk.conditions.limits.min_mw[now])
    )
    stops = np.unique(tracker.stops(now)[envelope.online & slow])
    events = (
        now + np.maximum(tracker.delay, tracker.rest_left())[idle],
        tracker.state.runs.start[tracker.ordered(now)],
        now + free_in[units.online & (free_in < REVIEW_EVERY)],
        stops[:1],
        # The interval before a stop is where winding down bites.
        _hours(now, horizon)[np.isin(_hours(now, horizon), stops)] - 1,
        _steps(desk, now, horizon, 3),
    )
    # One hour past the horizon shows what a unit started at its edge would be worth.
    hours = _hours(now, horizon + INTERVALS_PER_HOUR)
    needed = np.union1d(_within(now, horizon, *events), hours)
    # The grid only keeps samples from being far apart, but for the next review's own interval.
    far = np.abs(grid[:, None] - needed).min(axis=1) >= np.where(grid - now > HALF_HOUR, 3, 2)
    return np.union1d(needed, grid[far | (grid - now <= REVIEW_EVERY)])


def for_dispatch(desk: Desk, envelope: Envelope, now: int, horizon: int) -> Ints:
    """As far as the slowest ramp needs."""
    horizon = min(horizon, int(ramp_intervals(desk, now)[envelope.online].max(initial=1)))
    if horizon == 0 or not (ramp_intervals(desk, now)[envelope.online] > 1).any():
        return np.array([now])
    steps, starts = _steps(desk, now, horizon, 2), desk.tracker.state.runs.start
    changes = np.unique([*starts[starts > now], *desk.tracker.stops(now)[envelope.online]])
    return _within(now, horizon, steps, steps[:1] - 1, changes[:2], _hours(now, horizon))


def _within(now: int, horizon: int, *groups: Ints) -> Ints:
    times = np.concatenate([[now], *groups]).astype(np.int64)
    return np.unique(times[(times >= now) & (times <= now + horizon)])


def _hours(now: int, horizon: int) -> Ints:
    first = now + INTERVALS_PER_HOUR - now % INTERVALS_PER_HOUR
    return np.arange(first, now + horizon + 1, INTERVALS_PER_HOUR)


def _net_load_mw(desk: Desk, times: Ints) -> np.ndarray:
    return desk.forecast.net_load_mw.take(times, mode="clip")


def _steps(desk: Desk, now: int, horizon: int, most: int) -> Ints:
    """The forecast's largest steps, the largest first, and its peak."""
    net_mw = _net_load_mw(desk, np.arange(now, now + horizon + 1))
    step_mw = np.abs(np.diff(net_mw))
    largest = np.argsort(-step_mw, kind="stable")[:most]
    return now + np.append(largest[step_mw[largest] > 0] + 1, net_mw.argmax())
