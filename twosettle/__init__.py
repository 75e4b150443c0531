"""Clears, prices and settles a two-settlement electricity market.

What this module exports is the whole public Python API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twosettle.errors import (
    Finding,
    InputError,
    MissingDataError,
    ResultRefusedError,
    SolveError,
    TwosettleError,
)

if TYPE_CHECKING:
    from twosettle.api import check, clear, price, run, settle

__version__ = "0.2.0"
__all__ = [
    "Finding",
    "InputError",
    "MissingDataError",
    "ResultRefusedError",
    "SolveError",
    "TwosettleError",
    "check",
    "clear",
    "price",
    "run",
    "settle",
]


def __getattr__(name: str) -> Any:
    # Every command imports this package, and those that only read must not wait for the engine.
    if name in __all__:
        return getattr(import_module("twosettle.api"), name)
    raise AttributeError(f"module 'twosettle' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
