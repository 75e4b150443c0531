"""Settings for reading a case."""

from twosettle.settings.base import SettingsGroup


class ReadingSettings(SettingsGroup):
    timezone: str = "America/New_York"
    """The market's IANA time zone."""
    invented: str = ""
    """What in this case is invented or simulated. Every report repeats it."""
    credit: str = ""
    """Whom the case's data comes from. Every report repeats it."""
