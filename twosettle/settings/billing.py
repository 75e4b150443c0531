"""Settings for settlement."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import Field

from twosettle.settings.base import SettingsGroup
from twosettle.settings.rulebooks import Rule, rules_of

Balancing = Literal["hourly", "five_minute"]
FactorRule = Literal["daily", "snapshot", "hourly"]
UtcUplift = Literal["none", "day_ahead", "both"]


class RuleChange(SettingsGroup):
    effective: date
    """The first operating day under these rules."""
    balancing: Balancing | None = None
    da_factors: FactorRule | None = None
    following_tolerance: Decimal | None = Field(default=None, ge=0)
    shaping_tolerance: Decimal | None = Field(default=None, ge=0)
    shaping_tolerance_mwh: Decimal | None = Field(default=None, ge=0)
    utc_uplift: UtcUplift | None = None
    bilateral_deviations: bool | None = None
    net_benefits_test: bool | None = None
    self_scheduled_response_paid: bool | None = None
    ftr_carry_forward: bool | None = None
    unverified_offer_cap: Decimal | None = Field(default=None, gt=0)
    utc_price_limit: Decimal | None = Field(default=None, ge=0)
    virtual_price_limit: Decimal | None = Field(default=None, ge=0)
    da_dispatch_penalty: float | None = Field(default=None, gt=0)

    @property
    def sets(self) -> dict[str, Any]:
        return self.model_dump(exclude={"effective"}, exclude_none=True)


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
    utc_uplift: UtcUplift = "day_ahead"
    """The make-whole charges that an up-to-congestion bid pays. Under `both` it deviates like a
    DEC at its sink."""
    bilateral_deviations: bool = True
    """Whether a bilateral that differs from day-ahead is a deviation."""
    net_benefits_test: bool = False
    """Whether load response earns the LMP only at or above the month's price in `net_benefits`."""
    self_scheduled_response_paid: bool = True
    """Whether a self-scheduled reduction earns the LMP."""
    ftr_carry_forward: bool = False
    """Whether month end carries excess congestion and FTR shortfalls forward, from June to May."""
    rulebook: Literal["pjm"] | None = None
    """`pjm` applies [PJM's rules](rulebook.md) as they stood on each day. The case's own settings
    and `rule_changes` win."""
    rule_changes: tuple[RuleChange, ...] = ()
    """`[[rule_changes]]` tables, each with an `effective` day and new values for any of
    `balancing`, `da_factors`, the three tolerances above, and the settings of the rulebook."""

    def in_force(self, day: date) -> Self:
        """The settings of one day. Later changes are dropped, so they cannot unsettle it."""
        rules: dict[str, object] = {"rule_changes": ()}
        for rule in self._rulebook_until(day):
            rules |= {n: v for n, v in _typed(rule).items() if n not in self.model_fields_set}
        for change in sorted(self.rule_changes, key=lambda change: change.effective):
            if change.effective <= day:
                rules |= change.sets
        return self.model_copy(update=rules)

    def rules_in_force(self, day: date) -> list[str]:
        """A day's rules in words: the rulebook's, then what the case sets otherwise."""
        settings = self.in_force(day)
        latest = {name: rule for rule in self._rulebook_until(day) for name in rule.sets}
        kept = {n: r for n, r in latest.items() if getattr(settings, n) == _typed(r)[n]}
        own = [
            f"{name} = {str(value).lower()}"
            for name in RuleChange.model_fields
            if name not in ("effective", *kept)
            for value in [getattr(settings, name)]
            if name in ("balancing", *latest) or value != type(self).model_fields[name].default
        ]
        whole = [r.about for r in kept.values() if kept.keys() >= r.sets.keys()]
        return [*dict.fromkeys(whole), *([f"Settings: {', '.join(own)}."] if own else [])]

    def sql_rules(self) -> dict[str, Any]:
        """The rules that can change by date, as variables for the SQL."""
        values = self.model_dump(include=set(RuleChange.model_fields))
        return {n: round(v, 8) if isinstance(v, Decimal) else v for n, v in values.items()}

    def _rulebook_until(self, day: date) -> list[Rule]:
        return [rule for rule in rules_of(self.rulebook) if rule.effective <= day]


def _typed(rule: Rule) -> dict[str, Any]:
    return RuleChange(effective=rule.effective, **rule.sets).sets
