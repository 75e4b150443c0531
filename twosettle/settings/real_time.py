"""Settings for real-time dispatch and pricing."""

from typing import Literal

from pydantic import Field

from twosettle.settings.base import SettingsGroup


class RealTimeSettings(SettingsGroup):
    rt_pricing: Literal["pricing_run", "ex_post"] = "pricing_run"
    """Whether prices come from the pricing run or from the ex-post LPA."""
    commitment_horizon_min: int = Field(default=120, ge=0, le=360, multiple_of=5)
    """The longest notice and start time of a unit that real time may start. With 0 it reads no
    forecast, and starts fast-start units only."""
    dispatch_horizon_min: int = Field(default=120, ge=0, le=360, multiple_of=5)
    """The furthest that dispatch looks, to ramp ahead. With 0 it sees one interval."""
    load_case_bias: float = Field(default=0.01, ge=0, lt=1)
    """The share of load by which the low and high cases differ from the base case."""
    max_fallback_intervals: int = Field(default=12, ge=0)
    """The longest run of intervals that may be priced from an earlier case."""
    ex_post_tolerance: float = Field(default=0.1, ge=0)
    """The share by which actual MW may exceed desired MW while the unit still sets the price."""
    ex_post_down_mw: float = Field(default=2, gt=0)
    """How far the LPA may move an eligible unit down."""
    ex_post_up_mw: float = Field(default=0.0001, gt=0)
    """How far the LPA may move an eligible unit up."""
