"""The table of DC line flows."""

import numpy as np
import polars as pl

from twosettle.market.results.solved import Solved, starts
from twosettle.market.system import System


def tables(system: System, solved: list[Solved]) -> dict[str, pl.DataFrame]:
    if not system.grid.dc_lines.names:
        return {}
    lines = system.inputs["dc_lines"].sort("line").select("line", "account", "from_bus", "to_bus")
    flows = [period.dispatch.flows for period in solved]
    from_mw, to_mw = np.round(np.concatenate([own.dc_mw for own in flows], axis=1), 3) + 0
    table = lines[np.tile(np.arange(len(lines)), len(solved))].with_columns(
        start_utc=starts(solved, len(lines)),
        from_mw=from_mw,
        to_mw=to_mw,
        loss_mw=np.round(from_mw - to_mw, 3),
        in_service=np.concatenate([own.topology.dc_in_service for own in flows]),
    )
    return {"dc_line_schedules": table}
