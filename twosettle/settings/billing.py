"""Settings for settlement."""

from typing import Literal

from twosettle.settings.base import SettingsGroup


class BillingSettings(SettingsGroup):
    scope: Literal["participant", "market"] | None = None
    """`participant` if the case brings its prices, otherwise `market`."""
    balancing: Literal["hourly", "five_minute"] = "hourly"
    """The interval on which deviations from day-ahead settle."""
    da_factors: Literal["daily", "snapshot", "hourly"] = "daily"
    """How a residual aggregate's day-ahead factors follow from the load a week before."""
    meters: Literal["submitted", "dispatch", "dispatch_for_units"] = "submitted"
    """For studies, `dispatch` lets dispatch and `rt_load` stand in for all meters, and
    `dispatch_for_units` for generation meters alone. Every report says so."""
