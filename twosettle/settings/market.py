"""Settings for clearing and pricing."""

from datetime import time
from decimal import Decimal
from typing import Literal

from pydantic import Field

from twosettle.settings.base import SettingsGroup


class MarketSettings(SettingsGroup):
    losses: bool = True
    """Whether dispatch and prices include marginal losses."""
    reference: str = "load_weighted"
    """Where the energy price is taken: `load_weighted`, or a bus."""
    contingencies: Literal["all", "listed", "none"] = "all"
    """`all` secures each branch whose loss islands nothing, and the listed contingencies too."""
    fast_start_pricing: bool = True
    """Whether the pricing runs relax the commitment of online fast-start units."""
    fast_start_h: float = Field(default=1, ge=0)
    """The longest start time, and minimum run, of a fast-start unit."""
    transmission_penalty: float = Field(default=2000, gt=0)
    """The cost of exceeding a transmission limit, in $/MWh."""
    unserved_penalty: float = Field(default=10000, gt=0)
    """The cost of unserved load and of surplus output, in $/MWh."""
    offer_price_cap: float = Field(default=2000, gt=0)
    """The most at which an offer can set the price, in $/MWh."""
    unverified_offer_cap: Decimal | None = Field(default=None, gt=0)
    """The most at which an offer counts, in $/MWh, unless its row is marked `verified`."""
    energy_price_cap: float = Field(default=3700, gt=0)
    """The cap on the energy price, in $/MWh. Its negative is the floor."""
    reserve_penalty: Decimal = Field(default=Decimal(850), gt=0)
    """The penalty factor, in $/MWh, that an emergency action gives a product with no curve."""
    regulation_penalty: float = Field(default=1000, gt=0)
    """The cost of regulation that is short, in $/MW an hour. It is then the price."""


class DayAheadSettings(SettingsGroup):
    mip_gap: float = Field(default=0.001, ge=0, lt=1)
    """The relative gap at which the commitment stops."""
    reliability_gap: float = Field(default=0.01, ge=0, lt=1)
    """The same for the cost that the reliability commitment adds, unless `mip_gap` is wider."""
    time_limit_s: float = Field(default=7200, gt=0)
    """After this long, the best schedule so far is published with its gap and a warning."""
    look_ahead_h: int = Field(default=0, ge=0, le=144)
    """Hours past the day's end that the commitment sees. Only the day is awarded."""
    reserve_rule: Literal["pjm", "hourly_headroom"] = "pjm"
    """`hourly_headroom` is pglib-uc's rule: day-ahead reserve comes from online units alone, and
    shares the hour's ramp with energy."""
    utc_price_limit: Decimal | None = Field(default=None, ge=0)
    """An up-to-congestion bid further from zero than this, in $/MWh, is rejected."""
    virtual_price_limit: Decimal | None = Field(default=None, ge=0)
    """The same for an INC or a DEC."""
    da_dispatch_penalty: float | None = Field(default=None, gt=0)
    """`transmission_penalty` for the day-ahead commitment and dispatch run alone.
    `unserved_penalty` is raised in proportion there, so that no more load is shed."""
    bid_close: time = time(11, 0)
    """When bids and offers close, on the day before."""
    results_by: time = time(13, 30)
    """When day-ahead results are due, and rebidding opens."""
    rebid_close: time = time(14, 15)
    """When rebidding ends and the reliability commitment runs."""
