"""The real-time market: a dispatch run and a pricing run every five minutes."""

from twosettle.real_time.day import price

__all__ = ["price"]
