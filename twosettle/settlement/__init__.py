"""Hourly integration and settlement. The arithmetic is in `sql/settlement/`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twosettle.settlement.lines import OPERATOR, POOLED_LINES, line_items

if TYPE_CHECKING:
    from twosettle.settlement.bill import day_ahead_factors, day_steps, integrate, month_end, settle

__all__ = [
    "OPERATOR",
    "POOLED_LINES",
    "day_ahead_factors",
    "day_steps",
    "integrate",
    "line_items",
    "month_end",
    "settle",
]


def __getattr__(name: str) -> Any:
    # Commands that only read need the names of the lines, and must not wait for Polars.
    if name in __all__:
        return getattr(import_module("twosettle.settlement.bill"), name)
    raise AttributeError(name)
