"""The settings of `market.toml`: one flat table, declared in groups by what they affect."""

from twosettle.settings.billing import BillingSettings
from twosettle.settings.checking import CheckSettings
from twosettle.settings.market import DayAheadSettings, MarketSettings, RealTimeSettings
from twosettle.settings.operations import OperationsSettings
from twosettle.settings.reading import ReadingSettings


class Settings(
    ReadingSettings,
    MarketSettings,
    DayAheadSettings,
    RealTimeSettings,
    BillingSettings,
    CheckSettings,
    OperationsSettings,
):
    """Every setting of a case."""
