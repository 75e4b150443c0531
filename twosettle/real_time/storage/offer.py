"""A storage unit's offer for one interval: priced steps up and down from its schedule.

The steps make one rising curve of net MW, so it cannot go both ways at once.
"""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Floats
from twosettle.market.storage import Storage
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.storage.value import Worth

LEAST_STEP_MW = 1e-4


@dataclass(frozen=True)
class Offer:
    edges_mw: Floats  # rising, with `base_mw` among them
    prices: Floats  # between each two
    base_mw: float

    @property
    def is_above(self) -> np.ndarray:
        return self.edges_mw[:-1] >= self.base_mw

    def price_at(self, mw: float) -> float:
        """NaN outside its range."""
        step = int(np.searchsorted(self.edges_mw, mw)) - 1
        return float(self.prices[step]) if 0 <= step < len(self.prices) else np.nan

    def step_top_mw(self, mw: float) -> float:
        return float(self.edges_mw[np.searchsorted(self.edges_mw, mw)])


def beside_base(offers: list[Offer]) -> Floats:
    """The prices of the first MW down, and of the first up."""
    return np.array([[own.price_at(own.base_mw + mw) for own in offers] for mw in (-1e-6, 1e-6)])


def told_offer(mw: float, firm_price: float) -> Offer:
    """It gives way, toward idling, only where the network cannot take or supply it."""
    if abs(mw) < LEAST_STEP_MW:
        return Offer(np.zeros(1), np.zeros(0), 0)
    return Offer(np.sort([0, mw]), np.array([-np.sign(mw) * firm_price]), mw)


def valued_offer(
    storage: Storage,
    unit: int,
    level_mwh: float,
    limits_mw: tuple[float, float, float],
    worth: Worth,
    free_mw: tuple[float, float],
    last_resort: tuple[float, float],
) -> Offer:
    """`limits_mw` are its least, scheduled and most MW.

    Within `free_mw` it trades at the value of its energy. Past either end, the price is also no
    better than that side's `last_resort`.
    """
    low_mw, base_mw, high_mw = limits_mw
    stores, gives = storage.charge_efficiency[unit], storage.discharge_efficiency[unit]
    gain_mw = (worth.edges_mwh - level_mwh) * INTERVALS_PER_HOUR
    inner = np.concatenate([[0], free_mw, -gain_mw * np.where(gain_mw > 0, 1 / stores, gives)])
    # On the grid of published MW, so that the level follows what is published.
    inner = np.round(inner[(inner > low_mw) & (inner < high_mw)], 3)
    edges = np.unique(np.clip(np.append(inner, limits_mw), low_mw, high_mw))
    middle = (edges[:-1] + edges[1:]) / 2
    rate = np.where(middle < 0, stores, 1 / gives)
    value = worth.at(level_mwh - middle * rate / INTERVALS_PER_HOUR)
    prices = value * rate + storage.cost[unit] * (middle > 0)
    prices = np.where(middle < free_mw[0], np.minimum(prices, last_resort[0]), prices)
    prices = np.where(middle > free_mw[1], np.maximum(prices, last_resort[1]), prices)
    # Where energy is worth less than nothing, the values alone would fall through zero MW.
    above = np.maximum.accumulate(prices[middle > base_mw])
    below = np.minimum.accumulate(np.append(above[:1], prices[middle < base_mw][::-1]))
    return Offer(edges, np.append(below[len(above[:1]) :][::-1], above), base_mw)
