"""Issues a warning when the look-ahead foresees a shortage, and cancels it when none is left."""

from datetime import datetime

from twosettle.market import notices
from twosettle.market_time import INTERVAL
from twosettle.real_time.look_ahead.model import LookAheadModel


def warn(model: LookAheadModel) -> list[notices.Notice]:
    """`model` is solved on the best commitment, so that only what no start can mend is left."""
    desk, times, day = model.desk, model.outlook.times.tolist(), model.desk.system.day
    notes, horizon = desk.state.notes, desk.system.settings.commitment_horizon_min // 5
    now_utc = day.start_utc + times[0] * INTERVAL
    foreseen: dict[tuple[str, str], tuple[float, datetime]] = {}
    for time, sample in zip(times, model.samples, strict=True):
        if time - times[0] > horizon:
            break
        unserved_mw = model.program.values[sample.grid_rows.unserved].sum()
        cleared_mw = sample.reserve_rows.awards().cleared_mw
        found = notices.needs(desk.reserves, sample.hour, cleared_mw, manual_load_dump=unserved_mw)
        for (procedure, zone), short_mw in found.items():
            first = short_mw, day.start_utc + time * INTERVAL
            foreseen.setdefault((f"{procedure}_warning", zone), first)
    in_force = {(kind, zone) for kind, zone in notes.warnings}
    notes.warnings = sorted(map(list, foreseen))
    return [notices.cancelled(day, *key, now_utc) for key in sorted(in_force - {*foreseen})] + [
        notices.issued(day, *key, (now_utc, None), *foreseen[key])
        for key in sorted({*foreseen} - in_force)
    ]
