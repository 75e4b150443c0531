"""What stored energy is worth: the most that it could earn by midnight, at day-ahead prices.

That is a concave function of the level, kept as steps of falling value. Going back through a period
merges two more steps into it, the charging and the discharging that the period allows.
"""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Floats


@dataclass(frozen=True)
class Worth:
    """From the lowest level up."""

    edges_mwh: Floats
    values: Floats  # $/MWh stored, between each two edges

    def earlier(self, gain_mwh: float, buying: float, draw_mwh: float, selling: float) -> "Worth":
        """Before a chance to store `gain_mwh`, or draw `draw_mwh`, at these $/MWh stored."""
        values = np.append(self.values, [buying, selling])
        order = np.argsort(-values, kind="stable")
        widths = np.append(np.diff(self.edges_mwh), [gain_mwh, draw_mwh])[order]
        lowest, highest = self.edges_mwh[[0, -1]]
        edges = np.clip(lowest - gain_mwh + np.cumsum(widths), lowest, highest)
        kept = np.diff(edges, prepend=lowest) > 1e-9
        if not kept.any():
            return self
        return Worth(np.concatenate([[lowest], edges[kept][:-1], [highest]]), values[order][kept])

    def at(self, level_mwh: Floats) -> Floats:
        step = np.searchsorted(self.edges_mwh, level_mwh) - 1
        return self.values[np.clip(step, 0, len(self.values) - 1)]


class Valuation:
    """Of one unit. Arrays are by hour."""

    def __init__(
        self,
        levels_mwh: tuple[float, float, float],
        gain_mw: Floats,
        buying: Floats,
        draw_mw: Floats,
        selling: Floats,
    ) -> None:
        """`levels_mwh` are the lowest, the one at which the day should end, and the highest."""
        self._chances = np.column_stack([gain_mw, buying, draw_mw, selling]).tolist()
        # After midnight a missing MWh is bought at the day's worst price, and a spare one sold so.
        prices = np.append(buying, selling)
        self._at_end = [Worth(np.array(levels_mwh), np.array([prices.max(), prices.min()]))]
        for chance in self._chances[:0:-1]:
            self._at_end.insert(0, self._at_end[0].earlier(*chance))

    def before(self, hour: int, left_h: float) -> Worth:
        """With so much of the hour still to come."""
        gain_mw, buying, draw_mw, selling = self._chances[hour]
        return self._at_end[hour].earlier(gain_mw * left_h, buying, draw_mw * left_h, selling)
