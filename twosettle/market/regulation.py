"""Regulation's requirement and offers, as arrays."""

import numpy as np
import polars as pl

from twosettle.arrays import Floats, floats, positions
from twosettle.market.availability import Availability
from twosettle.market.periods import on_hours_or_standing, period_frame
from twosettle.market.system import System
from twosettle.market_time import INTERVALS_PER_HOUR

LEAST_SCORE = 0.25  # below it nothing is paid, so nothing clears
RESPONSE_MIN = 5  # in which a unit must be able to move by all that it holds


class Regulation:
    """Offers are hours by the resources that have any, storage last. Prices are $/MW an hour."""

    @classmethod
    def of(cls, system: System) -> "Regulation | None":
        return cls(system) if system.inputs.has("regulation_requirements") else None

    def __init__(self, system: System) -> None:
        inputs, fleet, hours = system.inputs, system.fleet, system.day.hours()
        self.penalty = system.settings.regulation_penalty
        self.required_mw = _by_interval(system)
        offers = on_hours_or_standing(inputs["regulation_offers"], hours, ["resource"])
        resources = pl.concat([own.table["unit", "account"] for own in (fleet, system.storage)])
        found = positions(offers["resource"], resources["unit"].to_list())
        self._offerer, column = np.unique(found, return_inverse=True)
        self.resources: list[tuple[str, str]] = resources[self._offerer].rows()  # name, account
        is_unit = self._offerer < len(fleet.names)
        self.unit, self.store = self._offerer[is_unit], self._offerer[~is_unit] - len(fleet.names)

        def laid_out(name: str) -> Floats:
            values = np.zeros((len(hours), len(self._offerer)))
            values[offers["period"].to_numpy(), column] = floats(offers[name])
            return values

        self.score, self.mileage = laid_out("score"), laid_out("mileage")
        self.performance_price = laid_out("performance_price")
        self.price = laid_out("capability_price") + self.mileage * self.performance_price
        ramp = np.minimum(fleet.ramp_up_mw_per_min, fleet.ramp_down_mw_per_min)[self.unit]
        ramp = np.append(ramp, np.full(len(self.store), np.inf))
        self._offer_mw = np.minimum(laid_out("mw"), RESPONSE_MIN * ramp)
        self._offer_mw *= self.score >= LEAST_SCORE
        self.storage_mw = self._offer_mw[:, len(self.unit) :]

    def terms(self, unit: int) -> bytes:
        """The same for units whose offers the market cannot tell apart."""
        terms = np.stack([self._offer_mw, self.score, self.price])
        return terms[..., self._offerer == unit].tobytes()

    def most_mw(self, hour: int, limits: Availability, low_mw: Floats) -> Floats:
        """What each offer can hold if its unit is online, and can go no lower than `low_mw`."""
        in_range = (low_mw >= limits.min_mw - 1e-6) & (low_mw <= limits.max_mw)
        half_range_mw = (limits.max_mw - limits.min_mw) / 2 * (limits.dispatchable & in_range)
        return np.clip(half_range_mw[self.unit], 0, self._offer_mw[hour, : len(self.unit)])


def _by_interval(system: System) -> Floats:
    rows = period_frame(system.day.intervals()).join(
        system.inputs["regulation_requirements"], "start_utc", "left", maintain_order="left"
    )
    mw = pl.col("mw").forward_fill().over(pl.col("period") // INTERVALS_PER_HOUR)
    return floats(rows.select(mw.fill_null(0))["mw"])
