"""The settings of `market.toml`: one flat table, declared in groups by what they affect."""

from twosettle.settings.billing import BillingSettings
from twosettle.settings.checking import CheckSettings
from twosettle.settings.market import DayAheadSettings, MarketSettings
from twosettle.settings.operations import OperationsSettings
from twosettle.settings.reading import ReadingSettings
from twosettle.settings.real_time import RealTimeSettings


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
