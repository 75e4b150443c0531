"""Settings for the ICC, the OCC and the state estimator."""

from decimal import Decimal

from pydantic import Field

from twosettle.settings.base import SettingsGroup


class CheckSettings(SettingsGroup):
    """Thresholds of the checks and of the state estimator."""

    supplied_price_limit: Decimal = Field(default=Decimal(20000), gt=0)
    """The largest magnitude of a supplied price or of any of its parts, in $/MWh."""
    price_sum_tolerance: Decimal = Field(default=Decimal("0.01"), ge=0)
    """How far a supplied total may be from the sum of its parts, in $/MWh."""
    weight_tolerance: Decimal = Field(default=Decimal("0.001"), ge=0)
    """How far an aggregate's weights or factors may be from adding up to 1."""
