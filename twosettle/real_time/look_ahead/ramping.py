"""Look-ahead dispatch: holds units above or below their merit order, to meet what comes next."""

import numpy as np

from twosettle.market.entries import ABSENT
from twosettle.market.notices import TRACE_MW
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.look_ahead import samples
from twosettle.real_time.look_ahead.model import LookAheadModel
from twosettle.real_time.look_ahead.outlook import look_out
from twosettle.real_time.model import RealTimeModel

# The most that a hold may cost, in $/MWh. Each is tried in turn until it does no harm now.
HOLD_PRICE_CAPS = (1000.0, 100.0, 0.0)


def ramp_ahead(present: RealTimeModel) -> int:
    """`present` is solved, and is left solved. Returns how many intervals can do without this."""
    desk, envelope = present.desk, present.envelope
    horizon = desk.system.settings.dispatch_horizon_min // 5
    times = samples.for_dispatch(desk, envelope, present.interval, horizon)
    if len(times) < 2:
        return 0
    outlook = look_out(desk, envelope, times, times[-1] + INTERVALS_PER_HOUR, blind=False)
    model = LookAheadModel(present, outlook, np.zeros_like(envelope.online))
    model.solve()
    desk.watch(model.samples)
    duals, units = model.program.row_duals() / outlook.hours[0], model.units
    up, down = (np.where(r[0] == ABSENT, 0, -duals[r[0]]) for r in (units.up_rows, units.down_rows))
    # The way down to a stop is already in the envelope.
    price = (up - down) * outlook.intended[:2].all(axis=0)
    target_mw = np.clip(units.output_mw()[0], envelope.low_mw, envelope.high_mw)
    held = np.flatnonzero(np.abs(price) > 0.01)
    behind_mw = (target_mw - present.units.mw(present.program.values))[held] * np.sign(price[held])
    if behind_mw.max(initial=0) <= TRACE_MW:
        return _spare_intervals(model)
    harm_mw = present.harm_mw()
    present.hold(held, target_mw[held], price[held])
    for cap in HOLD_PRICE_CAPS:
        present.price_holds(cap)
        present.solve(exact=False)
        if present.harm_mw() <= harm_mw + TRACE_MW:
            break
    return 0


def _spare_intervals(model: LookAheadModel) -> int:
    """Until some unit must set out for a later sample, even if it first goes the other way."""
    outlook, tracker, mw = model.outlook, model.desk.tracker, model.units.output_mw()
    move_mw = (mw[1:] - mw[0]) * np.logical_and.accumulate(outlook.intended)[1:]
    needed = np.abs(move_mw) / np.maximum(
        np.where(move_mw > 0, tracker.up_mw, tracker.down_mw), 1e-9
    )
    spare = outlook.times[1:] - outlook.times[0] - needed.max(axis=1)
    return int(max(spare.min(), 0) // 2)
