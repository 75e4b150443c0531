"""Settings for reading a case."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from twosettle.settings.base import SettingsGroup


class ReadingSettings(SettingsGroup):
    timezone: str = "America/New_York"
    """The market's IANA time zone."""
    invented: str = ""
    """What in this case is invented or simulated. Every report repeats it."""
    credit: str = ""
    """Whom the case's data comes from. Every report repeats it."""
    date_order: Literal["month_first", "day_first"] | None = None
    """How to read `7/10/2024` in a file whose other dates do not show it."""
    decimal_mark: Literal["point", "comma"] | None = None
    """How to read `1.234` or `1,234` in a file whose other numbers do not show it."""
    repeated_hour: Literal["daylight_first", "standard_first"] | None = None
    """Which of the two autumn hours comes first in a file, or is meant by a lone row, where
    neither an offset nor the order of the rows shows it."""
    hour_25: Literal["last", "repeated"] | None = None
    """Whether hour ending 25 is the last hour of the long day, or its repeated hour."""
    wide_market: Literal["da", "rt"] | None = None
    """The market of PJM's older wide price files, unless they are in `prices_da/` or
    `prices_rt/`."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("it is not an IANA time zone") from None
        return name
