"""Settings for the ICC, the OCC and the state estimator."""

from twosettle.settings.base import SettingsGroup


class CheckSettings(SettingsGroup):
    """Thresholds of the checks."""
