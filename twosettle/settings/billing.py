"""Settings for settlement."""

from datetime import date
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field

from twosettle.settings.base import SettingsGroup

Balancing = Literal["hourly", "five_minute"]
FactorRule = Literal["daily", "snapshot", "hourly"]


class RuleChange(SettingsGroup):
    effective: date
    """The first operating day under these rules."""
    balancing: Balancing | None = None
    da_factors: FactorRule | None = None
    following_tolerance: Decimal | None = Field(default=None, ge=0)
    shaping_tolerance: Decimal | None = Field(default=None, ge=0)
    shaping_tolerance_mwh: Decimal | None = Field(default=None, ge=0)


class BillingSettings(SettingsGroup):
    scope: Literal["participant", "market"] | None = None
    """`participant` if the case brings its prices, otherwise `market`."""
    own_accounts: tuple[str, ...] = ()
    """In `participant` scope, the accounts to bill, leaving out counterparties and co-owners.
    Empty means all."""
    balancing: Balancing = "hourly"
    """The interval on which deviations from day-ahead settle."""
    da_factors: FactorRule = "daily"
    """How a residual aggregate's day-ahead factors follow from the load a week before."""
    meters: Literal["submitted", "dispatch", "dispatch_for_units"] = "submitted"
    """For studies, `dispatch` lets dispatch and `rt_load` stand in for all meters, and
    `dispatch_for_units` for generation meters alone. Every report says so."""
    missing_meters: Literal["refuse", "estimate"] = "refuse"
    """`estimate` fills a missing hour from dispatch or `rt_load`, or else from the day-ahead
    award, and flags it on the statement."""
    following_tolerance: Decimal = Field(default=Decimal("0.1"), ge=0)
    """The share of desired MW by which a unit's meter may differ while it still follows."""
    shaping_tolerance: Decimal = Field(default=Decimal("0.2"), ge=0)
    """Telemetry that misses an hourly meter by more than this share of it, and by more than
    `shaping_tolerance_mwh`, does not shape it."""
    shaping_tolerance_mwh: Decimal = Field(default=Decimal(10), ge=0)
    """See `shaping_tolerance`."""
    rule_changes: tuple[RuleChange, ...] = ()
    """`[[rule_changes]]` tables, each with an `effective` day and new values for any of
    `balancing`, `da_factors` and the three tolerances above."""

    def in_force(self, day: date) -> Self:
        """The settings of one day. Later changes are dropped, so they cannot unsettle it."""
        rules: dict[str, object] = {"rule_changes": ()}
        for change in sorted(self.rule_changes, key=lambda change: change.effective):
            if change.effective <= day:
                rules |= change.model_dump(exclude={"effective"}, exclude_none=True)
        return self.model_copy(update=rules)
