"""Offer curves as arrays, and the steps that stand for them in a linear program."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.entries import ABSENT
from twosettle.market.program import Program

WINDOW = np.linspace(-1, 1, 17)
PRICE_PRECISION = 4e-7
FINEST_RADIUS_MW = 4e-6


@dataclass(frozen=True)
class Curves:
    """A curve for each leading index. Shorter curves repeat their last point."""

    mw: Floats
    price: Floats
    sloped: Flags

    def __getitem__(self, index: Any) -> "Curves":
        return Curves(self.mw[index], self.price[index], self.sloped[index])

    def prices_at(self, mw: Floats) -> Floats:
        """Prices at several MW on each curve. At a point, the step that ends there holds."""
        passed = (mw[..., None] > self.mw[..., None, :]).sum(axis=-1)
        after, before = np.minimum(passed, self.mw.shape[-1] - 1), np.maximum(passed - 1, 0)
        price = np.take_along_axis(self.price, after, -1)
        if not self.sloped.any():
            return price
        end_mw = np.take_along_axis(self.mw, after, -1)
        width_mw = end_mw - np.take_along_axis(self.mw, before, -1)
        rise = price - np.take_along_axis(self.price, before, -1)
        slope = np.divide(rise, width_mw, out=np.zeros(mw.shape), where=width_mw > 0)
        return price - self.sloped[..., None] * slope * (end_mw - mw)

    def price_at(self, mw: Floats) -> Floats:
        return self.prices_at(mw[..., None])[..., 0]

    def steps(self, low_mw: Floats, high_mw: Floats, *cuts_mw: Floats) -> tuple[Floats, Floats]:
        """Widths and mean prices of steps from `low_mw` to `high_mw`, cut at each point."""
        low, high = np.asarray(low_mw)[..., None], np.asarray(high_mw)[..., None]
        # On a step curve the last price runs on, so the last point is no edge.
        points = self.mw if self.sloped.any() else self.mw[..., :-1]
        inner = np.clip(np.concatenate([points, *cuts_mw], axis=-1), low, high)
        edges = np.concatenate([low, np.sort(inner), high], axis=-1)
        return np.diff(edges), self.prices_at((edges[..., 1:] + edges[..., :-1]) / 2)

    def even_steps(self, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats]:
        """As `steps`, with sloped curves also cut evenly."""
        if not self.sloped.any():
            return self.steps(low_mw, high_mw)
        return self.steps(low_mw, high_mw, _window((low_mw + high_mw) / 2, (high_mw - low_mw) / 2))

    def tangent_steps(self, low_mw: Floats, high_mw: Floats, count: int) -> tuple[Floats, Floats]:
        """Steps that touch the curve's cost at evenly spaced points, and never exceed it."""
        at_mw = np.linspace(low_mw, high_mw, count, axis=-1)
        price = self.prices_at(at_mw)
        cost = np.stack([self.area(at_mw[..., k]) for k in range(count)], axis=-1)
        left_mw, right_mw, rise = at_mw[..., :-1], at_mw[..., 1:], np.diff(price)
        above = price[..., 1:] * (right_mw - left_mw) - np.diff(cost)
        meet_mw = left_mw + np.divide(above, rise, out=np.zeros(rise.shape), where=rise > 1e-9)
        inner = np.clip(meet_mw, left_mw, right_mw)
        return np.diff(np.concatenate([at_mw[..., :1], inner, at_mw[..., -1:]], axis=-1)), price

    def area(self, mw: Floats, price_cap: float = np.inf) -> Floats:
        """The cost in $/h of producing `mw`."""
        width_mw, price = self.steps(np.zeros_like(mw), mw)
        return (width_mw * np.minimum(price, price_cap)).sum(axis=-1)


def _window(centre_mw: Floats, radius_mw: Floats) -> Floats:
    return centre_mw[..., None] + radius_mw[..., None] * WINDOW


class OfferSteps:
    """The step columns of some curves, which are either all sloped or all stepped.

    A linear program cannot hold a slope, so the steps of sloped curves are cut ever finer about
    the solution until the price is exact to six decimals.
    """

    def __init__(self, program: Program, columns: Ints, rows: Ints, online: Ints) -> None:
        """`rows` say step <= width x `online`, and are ABSENT where a plain bound serves."""
        self._program, self.columns, self._online = program, columns, online
        self._scaled = rows != ABSENT
        self._rows = rows[self._scaled]
        self._row_online = np.broadcast_to(online[:, None], rows.shape)[self._scaled]
        self._coefficients = np.full(len(self._rows), np.nan)
        self._price_cap = np.inf

    def offer(self, curves: Curves, low_mw: Floats, high_mw: Floats) -> None:
        self._curves, self._low_mw, self._high_mw = curves, low_mw, high_mw
        self.widen()

    def widen(self) -> None:
        """Cut the whole range evenly again."""
        self._centre_mw = (self._low_mw + self._high_mw) / 2
        self._radius_mw = (self._high_mw - self._low_mw) / 2
        self._write(*self._curves.even_steps(self._low_mw, self._high_mw))

    def cap_prices(self, price_cap: float) -> None:
        self._price_cap = price_cap
        self._program.set_costs(self.columns, np.minimum(self._price, price_cap))

    def _write(self, width_mw: Floats, price: Floats) -> None:
        self._width_mw, self._price = width_mw, price
        self._program.set_bounds(self.columns, 0, width_mw)
        self.cap_prices(self._price_cap)
        self._program.set_coefficients(
            self._rows, self._row_online, self._coefficients, -width_mw[self._scaled]
        )

    def worst_overstatement(self) -> float:
        """The most by which the steps can overstate the curves' cost, in $."""
        ends_mw = self._low_mw[:, None] + self._width_mw.cumsum(axis=1)
        half_rise = self._curves.prices_at(ends_mw) - self._price
        return float((half_rise * self._width_mw / 4).max(axis=1).sum())

    def understate(self) -> None:
        """Cut steps whose cost is a lower bound, and is exact at either end of the range."""
        count = self.columns.shape[1]
        self._write(*self._curves.tangent_steps(self._low_mw, self._high_mw, count))

    def understatement(self) -> float:
        """By how much the steps understate the cost of a solution with whole commitments, in $."""
        used_mw, area = self._program.values[self.columns], self._curves.area
        cost = area(self._low_mw + used_mw.sum(axis=1)) - area(self._low_mw)
        return float(cost.sum() - (used_mw * self._price).sum())

    def refine(self) -> bool:
        """Cut sloped curves finer about the solution. True if they are fine enough already."""
        if not self._curves.sloped.any():
            return True
        values = self._program.values
        online = values[self._online]
        at_mw = self._low_mw + values[self.columns].sum(axis=1) / np.maximum(online, 1e-9)
        at_mw = np.clip(at_mw, self._low_mw, self._high_mw)
        offset_mw = np.abs(at_mw - self._centre_mw)
        at_end = np.minimum(at_mw - self._low_mw, self._high_mw - at_mw) < 1e-9
        outside = np.where(at_end, 1.001, 0.999) * self._radius_mw < offset_mw
        outside &= online > 1e-9
        near = self._curves.prices_at(at_mw[:, None] + self._radius_mw[:, None] * WINDOW[7:10])
        bends = np.abs(at_mw[:, None] - self._curves.mw).min(axis=1) < self._radius_mw / 8
        coarse = (near[:, 2] - near[:, 0] > 2 * PRICE_PRECISION) | (bends & ~at_end)
        coarse &= (self._radius_mw > FINEST_RADIUS_MW) & (online > 1e-9)
        if not (outside | coarse).any():
            return True
        # Leaving a window says that the neighbours' windows may be too narrow to follow.
        shrink = np.where(coarse, 0.5 if outside.any() else 0.25, 1)
        self._radius_mw = self._radius_mw * np.where(outside, 4, shrink)
        self._centre_mw = np.where(outside | coarse, at_mw, self._centre_mw)
        cuts_mw = _window(self._centre_mw, self._radius_mw)
        self._write(*self._curves.steps(self._low_mw, self._high_mw, cuts_mw))
        return False
