"""Reads a case folder: one reader for every table."""

from twosettle.inputs.day import read_day
from twosettle.inputs.market_toml import read_settings

__all__ = ["read_day", "read_settings"]
