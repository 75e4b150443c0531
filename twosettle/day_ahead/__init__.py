"""The day-ahead market, and the reliability commitment that follows it."""

from twosettle.day_ahead.clearing import clear
from twosettle.day_ahead.reliability import commit

__all__ = ["clear", "commit"]
