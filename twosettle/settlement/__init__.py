"""Hourly integration and settlement. The arithmetic is in `sql/settlement/`."""

from twosettle.settlement.lines import OPERATOR, POOLED_LINES, line_items
from twosettle.settlement.stages import day_ahead_factors, integrate, month_end, settle

__all__ = [
    "OPERATOR",
    "POOLED_LINES",
    "day_ahead_factors",
    "integrate",
    "line_items",
    "month_end",
    "settle",
]
