"""Which fast-start units to start, keep or stop in an interval."""

from typing import Any

import numpy as np

from twosettle.arrays import Flags
from twosettle.real_time.model import RealTimeModel

INTEGRAL = 1e-7
# Root heuristics and restarts cost more than the search itself on a problem of one interval.
_SMALL_SEARCH: dict[str, Any] = {
    "mip_rel_gap": 1e-4,
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def choose_starts(model: RealTimeModel) -> Flags:
    """Fix this interval's commitment. Returns the units to order on for a later interval."""
    envelope = model.envelope
    later = np.zeros_like(envelope.optional)
    prompt = envelope.optional & ~envelope.delayed
    if envelope.delayed.any():
        # Judged as if all were online now, so that no more are ordered than are needed.
        later = (
            _cheapest(model, envelope.online | envelope.ordered, envelope.optional)
            & envelope.delayed
        )
    online = _cheapest(model, envelope.online, prompt) if prompt.any() else envelope.online
    model.commit(online, online)
    model.open_emergency_segments(online)
    return later


def _cheapest(model: RealTimeModel, online: Flags, optional: Flags) -> Flags:
    model.commit(online, online | optional)
    model.solve(exact=False)
    columns = model.units.online
    share = model.program.values[columns]
    if np.abs(share - np.round(share)).max() > INTEGRAL:
        found = model.program.search(columns[optional], None, **_SMALL_SEARCH)
        if found.values is None:
            raise model.program.failure("no choice of fast-start units was found")
        share = found.values[columns]
    return share > 0.5
