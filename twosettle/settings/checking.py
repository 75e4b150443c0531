"""Settings for the ICC, the OCC and the state estimator."""

from decimal import Decimal
from typing import Literal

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
    meter_tolerance: float = Field(default=0.05, ge=0)
    """The share by which a unit's estimated output may differ from its revenue meter in an hour."""
    meter_tolerance_mwh: float = Field(default=2, ge=0)
    """A smaller difference than this is never warned of."""
    bad_data_threshold: float = Field(default=5, gt=0)
    """The normalised residual above which the state estimator removes a reading."""
    max_bad_readings: int = Field(default=20, ge=0)
    """An estimate that would have to remove more readings than this fails."""
    max_filled_share: float = Field(default=0.5, ge=0, le=1)
    """An estimate fails if a larger share of its loads, units and ties is unobserved."""
    max_reading_age_s: int = Field(default=300, ge=0, le=86400)
    """A reading taken further than this from its interval is stale, and left out."""
    untimely_rows: Literal["warn", "leave_out"] = "warn"
    """What becomes of a real-time reading whose file was written before its interval began."""
