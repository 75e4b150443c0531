"""Clears, prices and settles a two-settlement electricity market.

What this module exports is the whole public Python API.
"""

from twosettle.api import check, clear, price, run, settle
from twosettle.errors import (
    Finding,
    InputError,
    MissingDataError,
    ResultRefusedError,
    SolveError,
    TwosettleError,
)

__version__ = "0.1.0"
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
