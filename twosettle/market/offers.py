"""The offer that holds for each unit and hour."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Flags, floats, positions
from twosettle.market.curves import Curves
from twosettle.market.fleet import Fleet
from twosettle.market.periods import on_hours_or_standing, on_periods
from twosettle.market.submissions import in_time
from twosettle.tables import DayInputs

_COLUMNS = ["period", "start_utc", "unit", "mw", "price"]


@dataclass(frozen=True)
class Offers:
    table: pl.DataFrame  # exact, for settlement
    curves: Curves  # hours by units; price 0 where there is no offer
    offered: Flags


def read_offers(
    inputs: DayInputs, fleet: Fleet, hours: list[datetime], rebids: pl.DataFrame | None = None
) -> Offers:
    table = on_hours_or_standing(in_time(inputs, "offers"), hours, ["unit"])
    table = table.select(*_COLUMNS, "verified")
    if rebids is not None:
        revised = on_periods(rebids, hours).select(table.columns)
        table = pl.concat([table.join(revised, on=["unit", "period"], how="anti"), revised])
    table = (
        table.join(fleet.table.select("unit", "offer_cap"), on="unit", how="left")
        .with_columns(price=pl.min_horizontal("price", "offer_cap"))
        .sort("period", "unit", "mw")
    )
    if (cap := inputs.settings.unverified_offer_cap) is not None:
        offered = pl.col("price")
        counted = pl.when("verified").then(offered).otherwise(pl.min_horizontal(offered, cap))
        # Past a verified point, the cap must not make the curve fall.
        rising = counted.cum_max().over("period", "unit")
        table = table.with_columns(price=rising.cast(table["price"].dtype))
    point = table.select(pl.int_range(pl.len()).over("period", "unit")).to_series().to_numpy()
    where = table["period"].to_numpy(), positions(table["unit"], fleet.names), point
    shape = (len(hours), len(fleet.names), point.max(initial=0) + 1)
    mw, price, last = np.zeros(shape), np.zeros(shape), np.full(shape, -1)
    mw[where], price[where], last[where] = floats(table["mw"]), floats(table["price"]), point
    repeated = np.maximum.accumulate(np.maximum(last, 0), axis=-1)
    curves = Curves(
        np.take_along_axis(mw, repeated, -1),
        np.take_along_axis(price, repeated, -1),
        np.broadcast_to(fleet.sloped, shape[:2]),
    )
    return Offers(table.select(_COLUMNS), curves, last[..., 0] == 0)
