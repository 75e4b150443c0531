"""Settings for scheduled runs. None of them changes a result."""

from twosettle.settings.base import SettingsGroup


class OperationsSettings(SettingsGroup):
    """When jobs run, and how long they wait."""
