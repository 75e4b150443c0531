"""The alerts that the reliability commitment issues for tomorrow."""

import polars as pl

from twosettle.day_ahead.model import DayAheadModel
from twosettle.market import notices
from twosettle.market.results.solved import from_rows
from twosettle.market_time import HOUR


def alerts(model: DayAheadModel) -> pl.DataFrame:
    """One for each procedure and zone, from its first short hour to its last."""
    values, short = model.program.values, dict[tuple[str, str], list]()
    for period in model.periods:
        beyond_mw = (
            period.units.emergency_mw(values).sum() + values[period.grid_rows.unserved].sum()
        )
        cleared_mw = period.reserve_rows.awards().cleared_mw
        found = notices.needs(model.reserves, period.hour, cleared_mw, maximum_generation=beyond_mw)
        for key, short_mw in found.items():
            short.setdefault(key, []).append((short_mw, period.start_utc))
    rows = [
        notices.issued(
            model.system.day,
            f"{procedure}_alert",
            zone,
            (hours[0][1], hours[-1][1] + HOUR),
            *max(hours, key=lambda hour: round(hour[0], 3)),
        )
        for (procedure, zone), hours in sorted(short.items())
    ]
    return from_rows("emergency_notices", rows).with_columns(market=pl.lit("da"))
