"""The real-time market: a look-ahead, a dispatch run and a pricing run every five minutes."""

from twosettle.real_time.day import price
from twosettle.real_time.resuming import appended, last_interval

__all__ = ["appended", "last_interval", "price"]
