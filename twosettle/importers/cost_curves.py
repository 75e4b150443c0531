"""Turns total cost curves into a no-load cost and offer points of (MW, $/MWh)."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.polynomial import Polynomial

Offer = tuple[float, list[tuple[float, float]]]

# Published costs are rounded, which can make a straight curve bend the wrong way by this much.
_ROUNDING = 0.005
_SEGMENTS = 10


def piecewise_offer(points: Sequence[tuple[float, float]]) -> Offer:
    """A step offer whose cost runs through each (MW, $/h) point."""
    if any(low[0] >= high[0] for low, high in pairwise(points)):
        raise ValueError("the MW of the cost curve's points must rise")
    first_mw, first_cost = points[0]
    if len(points) == 1:
        return (0, [(first_mw, first_cost / first_mw)]) if first_mw else (first_cost, [(0, 0)])
    prices = _rising([(high[1] - low[1]) / (high[0] - low[0]) for low, high in pairwise(points)])
    steps = [(mw, price) for (mw, _), price in zip(points[1:], prices, strict=True)]
    return first_cost - prices[0] * first_mw, steps


def polynomial_offer(cost: Polynomial, min_mw: float, max_mw: float) -> Offer:
    """A sloped offer along the marginal cost. It is exact up to a quadratic."""
    degree = cost.trim().degree()
    count = 1 if degree < 2 or min_mw == max_mw else 2 if degree == 2 else _SEGMENTS + 1
    mws = np.linspace(max_mw, min_mw, count)[::-1]
    prices = _rising(cost.deriv()(mws).tolist())
    return float(cost(min_mw)) - prices[0] * min_mw, list(zip(mws.tolist(), prices, strict=True))


def _rising(prices: list[float]) -> list[float]:
    highest = list(accumulate(prices, max))
    for price, before in zip(prices, highest, strict=True):
        if price < before - _ROUNDING:
            raise ValueError(f"the marginal cost falls from {before:g} to {price:g} $/MWh")
    return highest
