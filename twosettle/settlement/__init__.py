"""Hourly integration and settlement. The arithmetic is in `sql/settlement/`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twosettle.settlement.lines import OPERATOR, POOLED_LINES, line_items

if TYPE_CHECKING:
    from twosettle.settlement.stages import day_ahead_factors, integrate, month_end, settle

_STAGES = ["day_ahead_factors", "integrate", "month_end", "settle"]
__all__ = [
    "OPERATOR",
    "POOLED_LINES",
    "day_ahead_factors",
    "integrate",
    "line_items",
    "month_end",
    "settle",
]


def __getattr__(name: str) -> Any:
    # Commands that only read need the names of the lines, and must start quickly.
    if name in _STAGES:
        return getattr(import_module("twosettle.settlement.stages"), name)
    raise AttributeError(name)
