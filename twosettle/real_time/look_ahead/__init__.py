"""Real time's look-ahead. It reviews the commitment, and guides the one interval that binds."""

from twosettle.market.notices import TRACE_MW, Notice
from twosettle.real_time.look_ahead.commitment import review
from twosettle.real_time.look_ahead.ramping import ramp_ahead
from twosettle.real_time.look_ahead.samples import REVIEW_EVERY
from twosettle.real_time.look_ahead.warning import warn
from twosettle.real_time.model import RealTimeModel

# A change in the forecast's error, as a share of load, that calls for a review at once.
SURPRISE = 0.02


def look_ahead(present: RealTimeModel) -> list[Notice]:
    """`present` is solved on the commitment so far intended. It is left on the new one."""
    desk, now, notes = present.desk, present.interval, present.desk.state.notes
    error_mw, events, said = desk.forecast.error_mw(now), desk.forecast.unforeseen(now), []
    if (
        now % REVIEW_EVERY == 0
        or not desk.system.settings.commitment_horizon_min
        or abs(error_mw - notes.error_mw) > SURPRISE * present.base_load_mw.sum()
        or events != notes.unforeseen
        or present.harm_mw() > notes.harm_mw + TRACE_MW
    ):
        notes.error_mw, notes.unforeseen, notes.unhurried = error_mw, events, 0
        if model := review(present):
            said = warn(model)
        if present.set_units():
            present.solve(exact=False)
    notes.harm_mw = present.harm_mw()
    notes.unhurried = notes.unhurried - 1 if notes.unhurried else ramp_ahead(present)
    return said
