"""Lays `constraint_controls` and `flowgates` out by real-time interval."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.market.periods import on_intervals, touched
from twosettle.market_time import INTERVAL
from twosettle.network.controls import Control, Controls, Flowgate
from twosettle.tables import DayInputs


def controls_in_force(inputs: DayInputs, intervals: Sequence[datetime]) -> list[Controls]:
    found: list[set[Control | Flowgate]] = [set() for _ in intervals]
    if inputs.has("constraint_controls"):
        spans = inputs["constraint_controls"]
        periods, rows = np.nonzero(touched(spans, intervals, INTERVAL))
        held = spans[rows].with_columns(period=periods).group_by("period", "facility")
        strictest = held.agg(pl.col("control_share").min().fill_null(1), pl.col("penalty").max())
        for period, *control in strictest.iter_rows():
            found[period].add(Control(*control))
    if inputs.has("flowgates"):
        priced = on_intervals(inputs["flowgates"], intervals).filter(pl.col("shadow_price") > 0)
        terms = pl.col("entitlement_mw", "shadow_price").cast(pl.Float64)
        for period, *flowgate in priced.select("period", "facility", "account", terms).iter_rows():
            found[period].add(Flowgate(*flowgate))
    return [frozenset(own) for own in found]
